"""Counting a scenario's sites, sectors and cells, for a person to check."""

from collections import Counter
from collections.abc import Mapping

from scenarios.scenario import Reading
from scenarios.sites import StationEntry


def census(listed: Mapping[str, list[StationEntry]]) -> Reading:
    """Return the counts of the whole network, and those of each operator by band."""
    totals: Counter[str] = Counter()
    facts = {}
    for operator, stations in listed.items():
        counts = {
            "site": len({each.site or each.position or each.name for each in stations}),
            "sector": len(stations),
            "cell": sum(len(each.cells) or 1 for each in stations),
        }
        totals.update(counts)
        bands = Counter(
            (c.frequency_ghz, c.band) for each in stations for c in each.cells if c.band
        )
        facts[operator] = _in_words(counts)
        if bands:
            assumed = any("assumed_bands" in each.keys for each in stations)
            by_band = ", ".join(f"{band} ({n:,})" for (_, band), n in sorted(bands.items()))
            facts[operator] += f", on {'the assumed bands ' if assumed else ''}{by_band}"
    return Reading(_in_words(totals), facts)


def _in_words(counts: Mapping[str, int]) -> str:
    sites, sectors, cells = (f"{n:,} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items())
    return f"{sites}, {sectors} and {cells}"
