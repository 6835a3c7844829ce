"""The written Compose file, as Compose itself reads it. No container is started."""

import subprocess

import pytest
import yaml

from cellpact.compose import write_compose
from tests.needs import ROOT, program

NAMES = ["A", "МТС", "Билайн", "08", "1", "1e3", "0o7", "0x1F", "1_000", "1:30", "y", "No", "null"]  # noqa: RUF001
NAMES += ["~", "2024-01-01", "operator 2", "c:", "a", 'say "$HOME"', "roster", "📡"]


@pytest.fixture
def written(tmp_path):
    path = tmp_path / "stack.yml"
    return path, write_compose(path, ROOT, "paper-3", [], NAMES)


def test_no_parser_can_take_a_name_for_anything_but_text(written):
    """Compose 1 reads YAML 1.1 and Compose 2 reads YAML 1.2, which has more kinds of number."""
    scalars = [t for t in yaml.scan(written[0].read_text()) if isinstance(t, yaml.ScalarToken)]
    bare = [token.value for token in scalars if token.plain]
    assert not [text for text in bare if isinstance(yaml.safe_load(text), str)]
    assert {"08", "1e3", "y"} <= {token.value for token in scalars if not token.plain}


def test_compose_gives_each_operator_its_own_volume_whatever_its_name(written):
    path, services = written
    command = [program("docker-compose"), "-f", path, "-p", "names", "config"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    stack = yaml.load(done.stdout, yaml.BaseLoader)
    assert len(set(services.values())) == len(NAMES)
    for number, (name, service) in enumerate(services.items(), 1):
        agent = stack["services"][service]
        assert agent["command"][2].replace("$$", "$") == name
        _, private = agent["volumes"]
        wanted = {"type": "volume", "source": service, "target": f"/private/{number}"}
        assert {key: private[key] for key in wanted} == wanted
        assert private in stack["services"]["init"]["volumes"]
        assert service in stack["volumes"]
