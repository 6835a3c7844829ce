"""Writes a Compose file for any scenario, by adapting the checkout's own `docker-compose.yml`."""

import json
import os
import re
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import yaml

from shared.errors import InputError

HEADER = "# Written by `cellpact compose`. It holds this machine's paths.\n"
_STOCK = "docker-compose.yml"
# A new volume takes its owner from the image, which has these folders whatever the names.
_PRIVATE = "/private"
# The image also has empty folders for the stock file's operators, which would be in a link's way.
_LINK_AND_INIT = (
    'set -e; scenario=$1; shift; n=0; for name; do n=$((n + 1)); folder="/cluster/$name";'
    ' rmdir "$folder" 2>/dev/null || true; ln -sfnT "/private/$n" "$folder"; done;'
    ' exec cellpact init "$scenario"'
)


class _QuotingDumper(yaml.SafeDumper):
    """Quotes every string: PyYAML leaves 08 and 1e3 bare, and Compose takes them for numbers."""


_QuotingDumper.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)


def find_checkout(given: Path | None) -> Path:
    """Return the checkout to build the image from: the one given, or else this code's own."""
    origin = json.loads(metadata.distribution("cellpact").read_text("direct_url.json") or "{}")
    installed_from = Path(url2pathname(urlsplit(origin.get("url", "")).path))
    for folder in [given] if given else [Path(__file__).parents[1], installed_from]:
        if all(
            (folder / name).is_file() for name in (_STOCK, "Dockerfile", "broker/mosquitto.conf")
        ):
            return folder.resolve()
    problem = f"{given} is not" if given else "the image is built from"
    raise InputError(f"{problem} a checkout of Cellpact; name one with --source")


def slug(name: str, otherwise: str = "x") -> str:
    """Return the name in the characters that Compose allows, or `otherwise` if it has none."""
    return re.sub("[^a-z0-9]+", "-", name.lower()).strip("-") or otherwise


def write_compose(
    path: Path, checkout: Path, scenario: str, files: Sequence[Path], names: Sequence[str]
) -> dict[str, str]:
    """Write the Compose file, and return the name of each operator's service.

    `files` are the scenario file and the files that it reads. A built-in scenario has none.
    """
    if path.exists() and not path.read_bytes().startswith(HEADER.encode()):
        raise InputError(f"{path} was not written by `cellpact compose`; choose another with --out")
    for file in files:
        if os.name == "posix" and not file.stat().st_mode & 0o004:
            raise InputError(f"the container's user could not read {file}; run `chmod o+r` on it")
    stock = yaml.safe_load((checkout / _STOCK).read_text("utf-8"))["services"]
    services = {name: stock[name] for name in ("broker", "init", "watch", "dashboard")}
    agents: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        service = slug(name, f"operator-{number}")
        while service in {*services, "roster", "driver"}:
            service += f"-{number}"
        agents[name] = service
        # In the short form, Compose would take "a:/private/1" for a path on drive A.
        private = {"type": "volume", "source": service, "target": f"{_PRIVATE}/{number}"}
        services[service] = stock["no1"] | {
            "command": _literal("cellpact", "agent", name, "--health-file", "/tmp/healthy"),
            "volumes": ["roster:/cluster:ro", private],
        }
    source = _inside(files[0]) if files else scenario
    services["init"]["command"] = _literal("sh", "-c", _LINK_AND_INIT, "init", source, *names)
    services["init"]["volumes"] = [
        "roster:/cluster",
        "driver:/cluster/.driver",
        *(services[service]["volumes"][1] for service in agents.values()),
        *(_mount(file, _inside(file)) for file in files),
    ]
    config = checkout / "broker" / "mosquitto.conf"
    services["broker"]["volumes"] = [_mount(config, "/mosquitto/config/mosquitto.conf")]
    for built in (each for each in services.values() if "build" in each):
        built["build"] = built["build"] | {"context": _literal(str(checkout))[0]}
    stack = {"services": services, "volumes": dict.fromkeys(["roster", "driver", *agents.values()])}
    path.write_text(HEADER + yaml.dump(stack, Dumper=_QuotingDumper, sort_keys=False), "utf-8")
    return agents


def _inside(file: Path) -> str:
    """Return a file's path in the container. It mirrors the host's, so relative paths work."""
    return "/" + "/".join(Path(os.path.abspath(file)).parts[1:])  # noqa: PTH100 (keeps links)


def _mount(file: Path, target: str) -> dict[str, Any]:
    source, target = _literal(str(file.resolve()), target)
    return {"type": "bind", "source": source, "target": target, "read_only": True}


def _literal(*words: str) -> list[str]:
    """Escape dollar signs, which Compose would take for variables."""
    return [word.replace("$", "$$") for word in words]
