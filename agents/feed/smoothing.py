"""Turns a noisy series of measured loads into a level that seldom moves. It does no I/O.

A level stays put while the figures are within `BAND` of it. A figure above the band becomes the
level at once. The level falls only after every figure of some time has been below the band, and
then to the highest of them.

A level is always a figure that was measured. Noise of ±0.01 puts any two figures at most 0.02
apart, so it moves no level, whatever the load beneath it. Rounding to steps would not do that,
because some loads lie on the edge of a step.

The declared load is the top of the band plus the headroom, so it exceeds the newest figure by at
least the headroom.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from agents.ledger.entries import Figure

BAND = 0.025


class Sample(NamedTuple):
    """A measured load."""

    at: Figure  # in Unix time
    load: Figure


@dataclass(frozen=True, slots=True)
class Level:
    """All that is remembered of one cell's figures."""

    load: Figure
    at: Figure  # the Unix time of the newest figure
    lows: tuple[Sample, ...] = ()  # the latest figures, as long as all were below the band

    def declared(self, headroom: float) -> float:
        return round(self.load + BAND + headroom, 4)


def follow(level: Level | None, sample: Sample, lower_after: float) -> Level:
    """Return the level after one more figure. It falls after `lower_after` seconds of low ones.

    A figure that is older than the newest changes nothing, and of two for one time the higher
    counts. So a file may be read twice, or late.
    """
    if level is None:
        return Level(sample.load, sample.at)
    if sample.at < level.at:
        return level
    if sample.load > level.load + BAND:
        return Level(sample.load, sample.at)
    if sample.load >= level.load - BAND:
        return Level(level.load, sample.at)
    if sample.load == 0:  # A sleeping cell reports 0, which says nothing of its users' demand.
        return replace(level, at=sample.at)
    if sample.at > level.at:
        return _lowered(Level(level.load, sample.at, (*level.lows, sample)), lower_after)
    lows = (max(low, sample) if low.at == sample.at else low for low in level.lows)
    return replace(level, lows=tuple(lows))


def _lowered(level: Level, lower_after: float) -> Level:
    """Lower a level to the highest of its low figures, once they span `lower_after` seconds."""
    old_enough = [i for i, low in enumerate(level.lows) if low.at <= level.at - lower_after]
    if not old_enough:
        return level
    lows = level.lows[old_enough[-1] :]
    load = max(low.load for low in lows)
    last_in_band = max(i for i, low in enumerate(lows) if low.load >= load - BAND)
    return Level(load, level.at, lows[last_in_band + 1 :])
