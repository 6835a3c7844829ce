"""The keys that say how a meter export is read. docs/planners/power.md explains each."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from scenarios.schema import Trace
from scenarios.schema.section import Section
from scenarios.schema.trace_keys import TimeUnit
from scenarios.schema.validation import validate_section
from shared.errors import InputError, suggest

_OTHER_SPELLINGS = {
    **{word: f"{word}_column" for word in ("energy", "load", "sleep", "name", "operator", "time")},
    "asleep": "sleep_column",
    "asleep_column": "sleep_column",
    "power_column": "energy_column",
    "station_column": "name_column",
    "power_unit": "energy_unit",
}


class MeterKeys(Section):
    """These are the keys for one file. A key that is None is worked out from the file."""

    energy_column: str | None = None
    load_column: str | None = None
    sleep_column: str | None = None
    name_column: str | None = None
    operator_column: str | None = None
    energy_unit: Literal["wh", "kwh", "mwh", "w", "kw"] | None = None
    cumulative: Literal["true", "false"] | None = None
    load_unit: Literal["share", "percent"] | None = None
    sleep_unit: Literal["share", "percent", "seconds", "minutes", "hours"] | None = None
    # The rest mean what they mean in a trace.
    time_column: str | None = None
    date_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_unit: TimeUnit | None = None
    time_marks: Literal["start", "end"] | None = None
    timezone: str | None = None

    def trace(self) -> Trace:
        """Return the keys that the readers of tables and times take."""
        return Trace(**self.model_dump(include=set(Trace.model_fields)))


def keys_by_file(files: Sequence[Path], settings: Sequence[str]) -> dict[Path, MeterKeys]:
    """Return each file's keys, given settings of the form `KEY=VALUE` or `FILE.KEY=VALUE`."""
    common: dict[str, str] = {}
    own: dict[Path, dict[str, str]] = {file: {} for file in files}
    for text in settings:
        place, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, as in sleep_column=Asleep, not {text!r}")
        prefix, _, key = place.rpartition(".")
        key, value = _OTHER_SPELLINGS.get(key, key), value.strip('"')
        if key.endswith("_unit") or key == "cumulative":
            value = "percent" if value == "%" else value.lower()
        if not prefix:
            common[key] = value
            continue
        meant = [file for file in own if prefix in (str(file), file.name, file.name.split(".")[0])]
        if not meant:
            hint = suggest(prefix, [file.name for file in own])
            raise InputError(f"--set {text}: {prefix!r} is none of the files; {hint}")
        for file in meant:
            own[file][key] = value
    return {file: validate_section(MeterKeys, common | keys) for file, keys in own.items()}
