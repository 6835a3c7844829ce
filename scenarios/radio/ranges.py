"""Warnings about stations that lie outside the ranges for which the path loss is defined."""

from collections.abc import Iterator, Sequence

import numpy as np

from scenarios.radio.propagation import DEFAULTS, LEAST_HEIGHT_M, RURAL_GAP_M
from scenarios.radio.sites import Site

_MOST_RURAL_HEIGHT_M = 150.0
_LEAST_GHZ, _MOST_RURAL_GHZ = 0.5, 30.0
_MOST_DISTANCE_M = 5000.0


def outside_ranges(sites: Sequence[Site]) -> Iterator[str]:
    """Yield one sentence for each range of TR 38.901 that some of an operator's sites leave."""
    from scenarios.radio.field import gaps_m

    low = [site for site in sites if (site.radio.height_m or LEAST_HEIGHT_M) < LEAST_HEIGHT_M]
    if low:
        yield _sentence(
            low,
            f"antennas under {LEAST_HEIGHT_M:g} m are not modelled, so they stay on, take no guests"
            " and cause no interference",
        )
    macro = [site for site in sites if (site.radio.height_m or LEAST_HEIGHT_M) >= LEAST_HEIGHT_M]
    found: dict[str, list[Site]] = {}
    for site, gap_m in zip(macro, gaps_m(np.array([s.position for s in macro])), strict=True):
        for cause in _causes(site, gap_m):
            found.setdefault(cause, []).append(site)
    yield from (_sentence(which, cause) for cause, which in found.items())


def _causes(site: Site, gap_m: float) -> Iterator[str]:
    height_m, ghz = site.radio.height_m, site.radio.frequency_ghz
    if ghz and ghz < _LEAST_GHZ:
        yield f"the path loss is not defined under {_LEAST_GHZ:g} GHz"
    if (site.radio.environment or ("rural" if gap_m > RURAL_GAP_M else "urban")) == "urban":
        if height_m and height_m != (usual := DEFAULTS["urban"]["height_m"]):
            yield f"the urban path loss is for a {usual:g} m mast; other heights hardly change it"
        return
    if height_m and height_m > _MOST_RURAL_HEIGHT_M:
        yield f"the rural path loss is not defined for masts over {_MOST_RURAL_HEIGHT_M:g} m"
    if ghz and ghz > _MOST_RURAL_GHZ:
        yield f"the rural path loss is not defined over {_MOST_RURAL_GHZ:g} GHz"
    if _MOST_DISTANCE_M < gap_m < np.inf:  # an operator's only station has no gap
        yield (
            f"the rural path loss holds up to {_MOST_DISTANCE_M / 1000:g} km, and the operator's"
            " next station is further"
        )


def _sentence(sites: Sequence[Site], cause: str) -> str:
    others = f" and {len(sites) - 1:,} more" if len(sites) > 1 else ""
    return f"{cause} ({sites[0].name!r}{others})"
