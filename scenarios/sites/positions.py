"""Each row's longitude and latitude, and the accidents that befall coordinates."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from scenarios.schema.site_keys import SitesSpec
from scenarios.series.notes import Notes
from scenarios.sites.columns import PositionColumns, headed, position_columns
from scenarios.sites.compass import ASK_ABOUT_O, has_o, meaning_of_o, with_o_as_east
from scenarios.sites.coordinates import Floats, read_axis, read_pair, read_pairs
from scenarios.sites.earth import in_space, on_the_ground
from scenarios.tables import Table
from scenarios.tables.cell_kinds import MISSING
from shared.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

_DIGITS = 7  # about a centimetre; beyond it, machines project differently
_LONELY_KM = 20.0  # no site with a nearer neighbour is doubted
_LONELY_GAPS = 40  # nor one within this many of the list's usual gaps
_ASTRAY_KM = 100.0
_MOST_TOLD = 5
_SWAPPED = "its coordinates seem swapped"


class Positions:
    """`degrees` has a row of longitude and latitude for each of the table's, or of NaN."""

    def __init__(self, table: Table, spec: SitesSpec, notes: Notes) -> None:
        self._table, self._notes = table, notes
        self._crs = _crs(spec.crs) if spec.crs else None
        x, y, x_first = columns = position_columns(table, spec, projected=self._projected)
        self._columns = x, y
        o_means = self._settle_o(spec, columns) if has_o(table, columns) else None
        if o_means == "east":
            table = with_o_as_east(table, columns)
        if x == y:
            self._written = read_pairs(table, x, x_first)
            if not spec.crs and (srid := re.search(r"SRID=(\d+);", table.packed[x])):
                self._crs = _crs(srid[1])
            elif not spec.crs and table.crs and x == len(table.headers) - 1:
                self._crs = _crs(table.crs)
        else:
            axes = read_axis(table, x, "EW", spec.decimal), read_axis(table, y, "NS", spec.decimal)
            self._written = np.column_stack(axes)
            if self._projected and not spec.decimal:
                self._ungroup_metres()
            if not (spec.x_column or spec.y_column):
                self._settle_axes()
        letter = f", with O as {o_means}" if o_means else ""
        notes.facts["positions"] = self._describe(x_first) + letter
        xs, ys = self._written.T
        missing, zero = np.isnan(xs) | np.isnan(ys), (xs == 0) & (ys == 0)
        self._leave_out(missing, "no position")
        self._leave_out(zero, "the position (0, 0), which stands for an unknown one")
        if (missing | zero).all():
            raise InputError(f"{table.name}: no row has a position")
        self._written[missing | zero] = np.nan
        self.degrees = self._in_degrees(self._written)
        self._refuse_impossible(~(missing | zero))

    @property
    def _projected(self) -> bool:
        return bool(self._crs and self._crs.is_projected)

    def _settle_o(self, spec: SitesSpec, columns: PositionColumns) -> str:
        if meaning := spec.o_means or meaning_of_o(self._table, columns):
            return meaning
        self._notes.warn(f'"O" is taken as west, but is east in German and Dutch; {ASK_ABOUT_O}')
        return "west"

    def _ungroup_metres(self) -> None:
        """Read 505,970 as so many metres, unless every figure is small enough to be degrees."""
        if (np.abs(self._written) > 180).any():
            for axis, column in enumerate(self._columns):
                cells = (cell for cell in self._table.cells(column) if cell.lower() not in MISSING)
                if all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in cells):
                    self._written[:, axis] = np.round(1000 * self._written[:, axis])

    def _settle_axes(self) -> None:
        """Decide which of two columns headed only X and Y is the northing, and say so.

        Where a system's first axis is north, surveyors call that axis X, while GIS programs write
        the easting as X. If only one reading lies in the system's region, that one is taken.
        Otherwise the system's own names for its axes decide.
        """
        crs, table = self._crs, self._table
        directions = [axis.direction for axis in crs.axis_info[:2]] if crs else []
        if not (crs and crs.is_projected and directions == ["north", "east"]):
            return
        if set(self._columns) & set(headed(table, "east|north|rechts|hoch|lon|lat")):
            return
        fits = [
            self._share_in_region(self._in_degrees(each), margin=0.5) >= 0.5
            for each in (self._written, self._written[:, ::-1])
        ]
        if fits[1] if fits[0] != fits[1] else crs.axis_info[0].abbrev.lower() == "x":
            self._columns, self._written = self._columns[::-1], self._written[:, ::-1].copy()
        east, north = (table.headers[i] for i in self._columns)
        self._notes.warn(
            f"in {crs.name} either column could be the northing, and {north!r} is taken for it."
            f' For the other reading, set x_column = "{north}" and y_column = "{east}"; to confirm'
            f' this one, set x_column = "{east}" and y_column = "{north}"'
        )

    def _share_in_region(self, degrees: Floats, margin: float) -> float:
        """Return the share of the positions that lie where the system is meant to be used."""
        placed = degrees[~np.isnan(degrees).any(axis=1)]
        if not (self._crs and (area := self._crs.area_of_use) and len(placed)):
            return 1.0
        box = [area.west - margin, area.south - margin, area.east + margin, area.north + margin]
        return float(inside(placed, box).mean())

    def doubt_the_distant(self) -> None:
        """Warn of rows far from the others. Those that a slip has sent far away are left out."""
        from scipy.spatial import cKDTree

        rows = np.flatnonzero(~np.isnan(self.degrees[:, 0]))
        _, firsts, place_of = np.unique(
            self.degrees[rows] @ [1, 1j], return_index=True, return_inverse=True
        )
        if len(points := in_space(self.degrees[rows[firsts]])) < 3:
            return
        gaps = np.ravel(cKDTree(points).query(points, [2 if len(points) < 10 else 4])[0])
        lonely_km = max(_LONELY_KM, _LONELY_GAPS * float(np.median(gaps)))
        # Several rows with the same slip keep each other company, far from the middle.
        out = np.linalg.norm(points - np.median(points, axis=0), axis=1)
        lonely = gaps > lonely_km
        doubted = lonely | (out > max(_ASTRAY_KM, 10 * float(np.median(out))))
        if doubted.all() or not doubted.any():
            return
        others = cKDTree(points[~doubted])
        rows, lonely = rows[doubted[place_of]], lonely[place_of][doubted[place_of]]
        away = np.ravel(others.query(in_space(self.degrees[rows]))[0])
        causes = np.full(len(rows), "", dtype=object)
        for cause, mended in self._mended(self._written[rows]):
            valid = np.flatnonzero(_on_earth(mended) & (causes == ""))
            near = others.query(in_space(mended[valid]))[0] < np.minimum(lonely_km, away[valid] / 5)
            causes[valid[near]] = cause
        astray = (causes != "") & (away > _ASTRAY_KM)
        self.degrees[rows[astray]] = np.nan
        told = np.flatnonzero(lonely | astray)
        for i in told[:_MOST_TOLD]:
            self._notes.warnings.append(
                f"{self._quote(rows[i])} lies {on_the_ground(away[i]):,.0f} km from the other"
                f" sites; {causes[i] or 'a digit may be wrong'}."
                f" It is {'left out' if astray[i] else 'kept'}"
            )
        if told[_MOST_TOLD:].size:
            self._notes.warn(f"{len(told):,} rows lie far away, and {astray.sum():,} are left out")

    def _mended(self, written: Floats) -> Iterator[tuple[str, Floats]]:
        yield _SWAPPED, self._in_degrees(written[:, ::-1])
        for signs in ([-1, 1], [1, -1], [-1, -1]):
            yield "a minus sign seems lost or added", self._in_degrees(written * signs)
        for scale in ([10, 1], [1, 10], [0.1, 1], [1, 0.1]):
            yield "a decimal mark seems misplaced", self._in_degrees(written * scale)

    def _in_degrees(self, written: Floats) -> Floats:
        if self._crs:
            from pyproj import Transformer
            from pyproj.exceptions import ProjError

            try:
                transformer = Transformer.from_crs(self._crs, "EPSG:4326", always_xy=True)
            except ProjError:
                raise InputError(f"crs: {self._crs.name} gives no places on Earth") from None
            written = np.column_stack(transformer.transform(*written.T.tolist()))
        degrees: Floats = np.round(written.clip(-1e9, 1e9), _DIGITS) + 0.0  # no negative zero
        return degrees

    def _refuse_impossible(self, given: NDArray[np.bool_]) -> None:
        small = np.abs(self._written[given]).max(axis=1) <= 180
        if self._crs and self._projected and small.all():
            raise InputError(
                f"{self._quote(int(given.argmax()))} looks like degrees, and {self._crs.name} is"
                " not in degrees; leave out crs"
            )
        if (bad := given & ~_on_earth(self.degrees)).any():
            row = int(bad.argmax())
            if _on_earth(self._in_degrees(self._written[[row], ::-1]))[0]:
                cause = _SWAPPED + "; if all are, set x_column and y_column" * bool(bad.sum() > 1)
            elif self._crs:
                cause = f"is it in {self._crs.name}?"
            elif np.abs(self._written[row]).min() > 1000 and small.mean() < 0.5:
                cause = 'it looks like metres, so name its system, as in crs = "EPSG:2154"'
            else:
                cause = "a decimal mark seems lost, or it is in metres"
            raise InputError(f"{self._quote(row)} is out of range; {cause}")
        if self._crs and self._share_in_region(self.degrees[given], margin=3) < 0.5:
            self._notes.warn(
                f"most sites lie outside the region of {self._crs.name}; check crs, and whether"
                " x_column and y_column are swapped"
            )

    def _leave_out(self, rows: NDArray[np.bool_], what: str) -> None:
        if lines := self._table.lines[rows].tolist():
            count = "a row is" if len(lines) == 1 else f"{len(lines):,} rows are"
            told = ", ".join(map(str, lines[:_MOST_TOLD])) + ", ..." * (len(lines) > _MOST_TOLD)
            self._notes.warn(f"{count} left out for having {what}: {self._table.row_word} {told}")

    def _quote(self, row: int) -> str:
        table = self._table
        cells = (
            f"{table.headers[i]} {table.cells(i)[row]!r:.80}" for i in dict.fromkeys(self._columns)
        )
        return f"{table.name}, {table.row_word} {table.lines[row]}: {', '.join(cells)}"

    def _describe(self, x_first: bool) -> str:
        x, y = self._columns
        axes = ["x", "y"] if self._projected else ["longitude", "latitude"]
        system = f", in {self._crs.name}" if self._crs else ""
        headers = self._table.headers
        if x != y:
            return f"{axes[0]} {headers[x]!r}, {axes[1]} {headers[y]!r}{system}"
        said = (pair.x_first for pair in map(read_pair, self._table.sample(x)) if pair)
        order = next((each for each in said if each is not None), x_first)
        return f"{headers[x]!r}, as {' then '.join(axes if order else axes[::-1])}{system}"


def readable_degrees(table: Table, spec: SitesSpec) -> Floats | None:
    """Return the rows' positions for a first look, or None if reading the list will refuse them."""
    try:
        return Positions(table, spec, Notes(table.name)).degrees
    except InputError:
        return None


def inside(degrees: Floats, box: list[float]) -> NDArray[np.bool_]:
    """A box whose west is east of its east crosses the date line."""
    (west, south, east, north), (lon, lat) = box, degrees.T
    across = (west <= lon) & (lon <= east) if west < east else (west <= lon) | (lon <= east)
    return np.asarray(across & (south <= lat) & (lat <= north))


def _on_earth(degrees: Floats) -> NDArray[np.bool_]:
    return inside(degrees, [-180, -90, 180, 90])


def _crs(name: str) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_user_input(f"EPSG:{name}" if name.isdigit() else name)
    except CRSError:
        raise InputError(f'crs {name!r:.60} is not known; give a code, as in "EPSG:2154"') from None
