"""The cluster's figures in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, get_args

from agents.observing.observer import Condition, Observer

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BOUNDS_S = (0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0)

Sample = tuple[Mapping[str, str], float]


class Histogram:
    def __init__(self) -> None:
        self.within = dict.fromkeys(_BOUNDS_S, 0)
        self.count = 0
        self.sum = 0.0

    def add(self, seconds: float) -> None:
        self.count += 1
        self.sum += seconds
        for bound in self.within:
            self.within[bound] += seconds <= bound


def exposition(
    observer: Observer, drawn: Sequence[Mapping[str, Any]], settle_seconds: Histogram
) -> str:
    """`drawn` holds the operators of the newest picture."""

    def figure(key: str) -> list[Sample]:
        return [({"operator": each["name"]}, each[key]) for each in drawn if each[key] is not None]

    view, names = observer.view(), observer.roster.names
    counters = [({"operator": n}, observer.beats[n].counters) for n in names if n in observer.beats]
    families: dict[str, tuple[str, Iterable[Sample]]] = {
        "condition": (
            "1 for the cluster's present condition.",
            [({"condition": each}, each == view.condition) for each in get_args(Condition)],
        ),
        "warnings": ("Troubles that need a person.", [({}, len(view.warnings))]),
        "ledger_entries": ("The ledger's length.", [({}, view.version)]),
        "operator_up": (
            "1 if the agent answers.",
            [({"operator": name}, name in view.answering) for name in names],
        ),
        "operator_suspended": (
            "1 if the ledger has the operator suspended.",
            [({"operator": name}, name in view.state.suspended) for name in names],
        ),
        "stations": ("An operator's stations.", figure("station_count")),
        "stations_asleep": ("Those of them that sleep.", figure("asleep")),
        "power_kw": ("What its stations draw.", figure("kw")),
        "shifts_total": ("Shifts in the ledger.", [({}, view.state.shifts)]),
        "solves_total": ("MILPs an agent solved.", [(who, c.solves) for who, c in counters]),
        "messages_sent_total": ("Messages an agent sent.", [(who, c.sent) for who, c in counters]),
        "lock_waits_total": (
            "Times an agent waited for the lock.",
            [(who, c.lock_waits) for who, c in counters],
        ),
        "lock_wait_seconds_total": (
            "Time an agent waited for the lock.",
            [(who, c.lock_waited_s) for who, c in counters],
        ),
        "refused_messages_total": (
            "Messages an agent refused.",
            [(who | {"reason": why}, n) for who, c in counters for why, n in c.refused.items()],
        ),
        "observer_refused_messages_total": (
            "Messages the dashboard refused.",
            [({"reason": why}, n) for why, n in observer.refused.items()],
        ),
    }
    lines = []
    for name, (meaning, samples) in families.items():
        lines += _heading(name, "counter" if name.endswith("_total") else "gauge", meaning)
        lines += [_line(name, labels, value) for labels, value in samples]
    lines += _histogram("settle_seconds", "Time from unrest to the next outcome.", settle_seconds)
    return "\n".join(lines) + "\n"


def _histogram(name: str, meaning: str, histogram: Histogram) -> Iterator[str]:
    yield from _heading(name, "histogram", meaning)
    for bound, count in (*histogram.within.items(), ("+Inf", histogram.count)):
        yield _line(f"{name}_bucket", {"le": str(bound)}, count)
    yield _line(f"{name}_sum", {}, histogram.sum)
    yield _line(f"{name}_count", {}, histogram.count)


def _heading(name: str, kind: str, meaning: str) -> list[str]:
    return [f"# HELP cellpact_{name} {meaning}", f"# TYPE cellpact_{name} {kind}"]


def _line(name: str, labels: Mapping[str, str], value: float) -> str:
    # Of what a label must escape, only the quote can stand in a name.
    pairs = ",".join('{}="{}"'.format(k, v.replace('"', '\\"')) for k, v in labels.items())
    return f"cellpact_{name}{'{' + pairs + '}' if pairs else ''} {value:.15g}"
