"""Turning the rows of a cell list's sites into sectors and cells.

1. Rows of 2G and 3G are left out, and so are rows with no band where others have one.
2. A site's rows whose azimuths lie within 20 degrees become a sector. Its rows with no azimuth
   become one more.
3. A sector's rows on one band become a cell. The lowest band is the coverage cell, which gives the
   sector its azimuth and height.
4. Cells keep the list's names. A sector is named after its site and azimuth, and a cell that the
   list does not name after its sector and band.

Nothing but the choice between rows that contradict each other depends on the order of the rows.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

from scenarios.radio.propagation import LEAST_HEIGHT_M
from scenarios.series.notes import Notes
from scenarios.sites.bands import OUTSIDE_THE_MODEL, Channel, band_name
from scenarios.sites.cell_columns import LOCAL_ID
from scenarios.sites.cell_rows import CellRows
from scenarios.sites.entries import CellEntry, StationEntry
from scenarios.sites.overrides import Overrides
from scenarios.tables import normalised
from shared.network_model.network import MAX_CELLS, MAX_NETWORK_CELLS

_SECTOR_SPAN_DEG = 20
_NARROW_MHZ = 5.0  # the bandwidth assumed when telling channels apart, where the list gives none
_CELL_KEYS = ("static_kw", "load_kw", "sleep_kw", "load")
_LONGEST_NAME = 90  # characters, which leaves room for a suffix such as "-2"
_NO_BAND = Channel(0)

_Carrier = tuple[int, Channel, float | None]  # a row, and one of its channels and azimuths


class Sectors:
    """Makes the stations of one cell list, and counts what it finds and leaves out."""

    def __init__(self, rows: CellRows, overrides: Overrides, notes: Notes) -> None:
        self._rows, self._overrides, self._notes = rows, overrides, notes
        self._left_out: Counter[str] = Counter()  # rows, by technology
        self._without_band: list[int] = []
        self._repeated_rows = self._sites = 0
        self._unmodelled: Counter[str] = Counter()  # sectors, by the reason
        self._renamed: list[str] = []
        pairs = zip(rows.signals, rows.azimuths, strict=True)
        count = sum((len(each.channels) or 1) * (len(azimuths) or 1) for each, azimuths in pairs)
        if count > MAX_NETWORK_CELLS:
            raise notes.fault(
                f"its rows list {count:,} cells; the limit is {MAX_NETWORK_CELLS:,}, so narrow it"
                " with where or within"
            )

    def usable(self, rows: list[int]) -> list[int]:
        """Return one operator's rows, less those that are left out."""
        signals, kept = self._rows.signals, []
        for row in rows:
            if (technology := signals[row].technology) and technology in OUTSIDE_THE_MODEL:
                self._left_out[technology] += 1
            else:
                kept.append(row)
        if with_band := [row for row in kept if signals[row].channels]:
            self._without_band += (row for row in kept if not signals[row].channels)
        return with_band or kept

    def of_sites(self, sites: Sequence[tuple[StationEntry, list[int]]]) -> list[StationEntry]:
        """Return the sectors of one operator's sites, each of which comes with its rows."""
        self._sites += len(sites)
        names = _Names(sites, self._rows.names)
        stations = [each for site, rows in sites for each in self._of_site(site, rows, names)]
        self._renamed += names.renamed
        return stations

    def _of_site(self, site: StationEntry, rows: list[int], names: "_Names") -> list[StationEntry]:
        azimuths, signals = self._rows.azimuths, self._rows.signals
        sector_of = _group_azimuths(frozenset(each for row in rows for each in azimuths[row]))
        sectors: dict[float, dict[int, list[_Carrier]]] = defaultdict(lambda: defaultdict(list))
        for row in rows:
            for azimuth in azimuths[row] or (None,):
                bands = sectors[math.inf if azimuth is None else sector_of[azimuth]]
                for channel in signals[row].channels or (_NO_BAND,):
                    bands[channel.band].append((row, channel, azimuth))
        site = site._replace(site=site.name)
        return [
            self._sector(site, sectors[key], names, alone=len(sectors) == 1)
            for key in sorted(sectors)
        ]

    def _sector(
        self, site: StationEntry, bands: dict[int, list[_Carrier]], names: "_Names", *, alone: bool
    ) -> StationEntry:
        """Return a sector from its carriers by band. `alone` says that its site has no other."""
        coverage = bands[min(bands)]
        azimuth = min((each for _, _, each in coverage if each is not None), default=None)
        direction = "omni" if azimuth is None else f"az{azimuth:03.0f}"
        name = site.name if alone else names.make(site.name, direction)
        rows = sorted({row for carriers in bands.values() for row, _, _ in carriers})
        if len(bands) > MAX_CELLS:
            raise self._notes.fault(
                f"the sector at {self._overrides.place(rows[0])} has {len(bands)} bands; the limit"
                f" is {MAX_CELLS}"
            )
        own_names = [] if alone else [name]
        keys: dict[str, Any]
        if _NO_BAND.band in bands:
            cells: tuple[CellEntry, ...] = ()
            keys = self._overrides.of_rows(rows)
            own_names += names.of_rows(site.name, rows)
        else:
            cells = tuple(self._cell(site.name, name, bands[band], names) for band in sorted(bands))
            keys = self._overrides.of_rows(rows, lambda key: key not in _CELL_KEYS)
        heights = (self._rows.heights_m[row] for row, _, _ in coverage)
        height = max((each for each in heights if not math.isnan(each)), default=None)
        reason = None
        if height is not None and height < LEAST_HEIGHT_M:
            reason = f"an antenna under {LEAST_HEIGHT_M:g} m"
        elif azimuth is None and not alone:
            reason = "no azimuth at a site whose other cells have one"
        elif height is not None:
            keys["height_m"] = height
        if reason:
            self._unmodelled[reason] += 1
        return site._replace(
            name=name,
            listed_as=(*own_names, *site.listed_as),
            keys=keys,
            cells=cells,
            azimuth_deg=azimuth,
            unmodelled=bool(reason),
        )

    def _cell(self, site: str, sector: str, carriers: list[_Carrier], names: "_Names") -> CellEntry:
        """Return the cell of one sector's carriers on one band."""
        signals, band = self._rows.signals, carriers[0][1].band
        rows = [row for row, _, _ in carriers]
        if len(rows) > 1:
            different = {(self._rows.names[row], signals[row], *rest) for row, *rest in carriers}
            self._repeated_rows += len(rows) - len(different)
        listed_as = names.of_rows(site, rows)
        own = tuple(map(names.claim, listed_as)) or (names.make(sector, str(band)),)
        channels, bandwidth = _add_channels(
            frozenset((each.centre_mhz, signals[row].bandwidth_mhz) for row, each, _ in carriers)
        )
        return CellEntry(
            name=own[0],
            band=band_name(band),
            frequency_ghz=band / 1000,
            bandwidth_mhz=bandwidth,
            channels=channels,
            carriers=own if len(own) > 1 else (),
            listed_as=tuple(listed_as) or own,
            keys=self._overrides.of_rows(rows, _CELL_KEYS.__contains__),
        )

    def report(self, stations: list[StationEntry], rows: int) -> None:
        """Note what the list's `rows` became, and what was left out. Raise if nothing is left."""
        notes = self._notes
        if not stations:
            raise notes.fault("it has no LTE or NR cell, and 2G and 3G are outside the model")
        notes.facts["stations"] = (
            f"{len(stations):,} sectors at {self._sites:,} sites, from {rows:,} rows"
        )
        bands = Counter((c.frequency_ghz, c.band) for each in stations for c in each.cells)
        by_band = ", ".join(f"{count:,} on {band}" for (_, band), count in sorted(bands.items()))
        notes.facts["cells"] = f"{bands.total():,}: {by_band}" if bands else "it names no bands"
        left_out = []
        if self._left_out:
            counts = (f"{count:,} of {name}" for name, count in sorted(self._left_out.items()))
            left_out.append(
                f"rows that stay on, and whose energy is in no figure: {', '.join(counts)}"
            )
        if self._without_band:
            count, first = len(self._without_band), self._overrides.place(min(self._without_band))
            left_out.append(f"rows with no band: {count:,}")
            notes.warn(f"rows with no band are left out: {count:,}, the first at {first}")
        if self._repeated_rows:
            left_out.append(f"rows that repeat another: {self._repeated_rows:,}")
        if left_out:
            notes.facts["left out"] = "; ".join(left_out)
        if self._unmodelled:
            reasons = (f"{count:,} with {why}" for why, count in sorted(self._unmodelled.items()))
            notes.facts["unmodelled"] = (
                f"sectors that keep their coverage cell on and take no guests: {', '.join(reasons)}"
            )
        if self._renamed:
            notes.warn(
                f"{len(self._renamed):,} cells repeat the name of another cell or of a site, first"
                f" {self._renamed[0]!r}; they are numbered, and share that name's traffic"
            )


class _Names:
    """Hands out names that are unique among one operator's sites, sectors and cells."""

    def __init__(self, sites: Sequence[tuple[StationEntry, list[int]]], by_row: list[str]) -> None:
        self._by_row = by_row
        self.renamed: list[str] = []
        uses = [name for _, rows in sites for name in {by_row[row] for row in rows} if name]
        # Ids such as 1, 2 and 3 recur at every site, and name a cell only together with the site.
        recur = 4 * len(set(uses)) < 3 * len(uses)
        self._are_local = recur or all(re.fullmatch(LOCAL_ID, each) for each in uses)
        self._taken = {normalised(site.name) for site, _ in sites}
        self._listed = set(map(normalised, uses))  # no name that is made up may take one of these
        self._last_number: dict[str, int] = {}

    def of_rows(self, site: str, rows: list[int]) -> list[str]:
        """Return the different names that the list gives the cells in these rows of a site."""
        found = sorted({self._by_row[row] for row in rows} - {""})
        return [f"{site}-{name}" for name in found] if self._are_local else found

    def claim(self, name: str) -> str:
        """Return a name from the list, numbered if it is taken."""
        name = name[:_LONGEST_NAME]
        if (key := normalised(name)) in self._taken:
            self.renamed.append(name)
            return self._numbered(name)
        self._taken.add(key)
        return name

    def make(self, stem: str, suffix: str) -> str:
        """Return a name from a stem and a suffix, numbered if the list has it or it is taken."""
        name = f"{stem[: _LONGEST_NAME - len(suffix) - 1]}-{suffix}"
        if (key := normalised(name)) in self._taken or key in self._listed:
            return self._numbered(name)
        self._taken.add(key)
        return name

    def _numbered(self, stem: str) -> str:
        number = self._last_number.get(stem, 1) + 1
        while (key := normalised(f"{stem}-{number}")) in self._taken or key in self._listed:
            number += 1
        self._last_number[stem] = number
        self._taken.add(key)
        return f"{stem}-{number}"


@lru_cache(maxsize=4096)
def _group_azimuths(azimuths: frozenset[float]) -> dict[float, float]:
    """Return, for each azimuth of a site, the first azimuth of its sector, going clockwise.

    The circle is opened at its widest gap. A run of azimuths that spans more than a sector may is
    then split at its own widest gap, until none does.
    """
    if not (ordered := sorted(azimuths)):
        return {}

    def after_widest_gap(run: list[float]) -> int:
        gaps = [(later - earlier) % 360 for earlier, later in pairwise(run)]
        # Of equal gaps the middle one is taken, so that evenly spaced runs are halved.
        return 1 + max(range(len(gaps)), key=lambda i: (round(gaps[i], 6), -abs(2 * i - len(gaps))))

    start = after_widest_gap([*ordered, ordered[0]])
    runs = [ordered[start:] + ordered[:start]]
    first_of: dict[float, float] = {}
    while runs:
        run = runs.pop()
        if round((run[-1] - run[0]) % 360, 6) <= _SECTOR_SPAN_DEG:
            first_of |= dict.fromkeys(run, run[0])
        else:
            cut = after_widest_gap(run)
            runs += [run[:cut], run[cut:]]
    return first_of


@lru_cache(maxsize=4096)
def _add_channels(
    carriers: frozenset[tuple[float | None, float | None]],
) -> tuple[int, float | None]:
    """Return the number of different channels, and their total bandwidth if all are known.

    Each carrier is its centre and its bandwidth in MHz. Two are on one channel if the centre of one
    lies inside the other, since an NR carrier is often listed by its synchronisation signal. A
    carrier with no centre is taken to share a channel with the others.
    """
    widths: list[float] = []  # of each channel, with 0 for an unknown one
    previous = -math.inf
    for centre, width in sorted((centre, width or 0.0) for centre, width in carriers if centre):
        if widths and centre - previous < (max(width, widths[-1]) or _NARROW_MHZ) / 2:
            widths[-1] = max(width, widths[-1])
        else:
            widths.append(width)
            previous = centre
    unplaced = max((width or 0.0 for centre, width in carriers if not centre), default=0.0)
    if len(widths) <= 1:
        return 1, max([unplaced, *widths]) or None
    return len(widths), round(max(unplaced, sum(widths)), 3) if all(widths) else None


def merge_labels(rows: Iterable[tuple[tuple[str, str], ...]]) -> tuple[tuple[str, str], ...]:
    """Return each header with the different texts that a site's rows have under it."""
    if len(different := set(rows)) == 1:
        return different.pop()
    texts: dict[str, set[str]] = defaultdict(set)
    for labels in sorted(different):
        for header, text in labels:
            texts[header].add(text)
    return tuple((header, ", ".join(sorted(each))) for header, each in texts.items())
