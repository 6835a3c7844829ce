"""Reading each row's position as a longitude and a latitude, and catching common errors in them.

The coordinates are first read as written, in degrees or in the metres of a coordinate reference
system (CRS), and then converted to WGS 84. A row with no position is left out with a warning. A
position that is not on Earth is an error, whose message guesses the cause. `check_outliers` deals
with positions that are possible but far from all others.
"""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from scenarios.schema.site_keys import SitesSpec
from scenarios.series.notes import Notes
from scenarios.sites.columns import PositionColumns, columns_matching, position_columns
from scenarios.sites.compass import ASK_ABOUT_O, has_o, meaning_of_o, with_o_as_east
from scenarios.sites.coordinates import Floats, read_axis, read_pair, read_pairs
from scenarios.sites.earth import great_circle_km, to_cartesian_km
from scenarios.tables import Table
from scenarios.tables.cell_kinds import MISSING
from shared.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

WHOLE_EARTH = [-180.0, -90.0, 180.0, 90.0]  # west, south, east and north

_DIGITS = 7  # about a centimetre; beyond it, machines project differently
_ISOLATED_KM = 20.0  # a site is isolated only if its neighbours are further off than this
_ISOLATED_GAPS = 40  # and further off than this many times the list's median gap
_OUTLIER_KM = 100.0  # a row nearer than this to the other sites is never left out
_MOST_REPORTED = 5
_SWAPPED = "its coordinates seem swapped"


class Positions:
    """The positions of a table's rows.

    `degrees` has a longitude and a latitude for each row, or two NaNs for a row that is left out.
    """

    def __init__(self, table: Table, spec: SitesSpec, notes: Notes) -> None:
        self._table, self._notes = table, notes
        self._crs = _crs(spec.crs) if spec.crs else None
        x, y, x_first = columns = position_columns(table, spec, projected=self._projected)
        self._columns = x, y
        o_means = self._choose_meaning_of_o(spec, columns) if has_o(table, columns) else None
        if o_means == "east":
            table = with_o_as_east(table, columns)
        if x == y:
            self._as_written = read_pairs(table, x, x_first)
            if not spec.crs and (srid := re.search(r"SRID=(\d+);", table.packed[x])):
                self._crs = _crs(srid[1])
            elif not spec.crs and table.crs and x == len(table.headers) - 1:
                self._crs = _crs(table.crs)
        else:
            axes = read_axis(table, x, "EW", spec.decimal), read_axis(table, y, "NS", spec.decimal)
            self._as_written = np.column_stack(axes)
            if self._projected and not spec.decimal:
                self._ungroup_metres()
            if not (spec.x_column or spec.y_column):
                self._choose_northing()
        letter = f", with O as {o_means}" if o_means else ""
        notes.facts["positions"] = self._describe(x_first) + letter
        xs, ys = self._as_written.T
        missing, zero = np.isnan(xs) | np.isnan(ys), (xs == 0) & (ys == 0)
        self._leave_out(missing, "no position")
        self._leave_out(zero, "the position (0, 0), which stands for an unknown one")
        if (missing | zero).all():
            raise InputError(f"{table.name}: no row has a position")
        self._as_written[missing | zero] = np.nan
        self.degrees = self._in_degrees(self._as_written)
        self._refuse_impossible(~(missing | zero))

    @property
    def _projected(self) -> bool:
        return bool(self._crs and self._crs.is_projected)

    def _choose_meaning_of_o(self, spec: SitesSpec, columns: PositionColumns) -> str:
        """Return whether the compass letter "O" means "east" or "west", warning of a guess."""
        if meaning := spec.o_means or meaning_of_o(self._table, columns):
            return meaning
        self._notes.warn(f'"O" is taken as west, but is east in German and Dutch; {ASK_ABOUT_O}')
        return "west"

    def _ungroup_metres(self) -> None:
        """Reread 505,970 as 505970 metres, unless all coordinates are small enough for degrees."""
        if (np.abs(self._as_written) > 180).any():
            for axis, column in enumerate(self._columns):
                cells = (cell for cell in self._table.cells(column) if cell.lower() not in MISSING)
                if all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in cells):
                    self._as_written[:, axis] = np.round(1000 * self._as_written[:, axis])

    def _choose_northing(self) -> None:
        """Decide which of two columns headed only X and Y is the northing, and say so.

        Where a system's first axis is north, surveyors call that axis X, while GIS programs write
        the easting as X. If only one reading lies in the system's region, that one is taken.
        Otherwise the system's own names for its axes decide.
        """
        crs, table = self._crs, self._table
        directions = [axis.direction for axis in crs.axis_info[:2]] if crs else []
        if not (crs and crs.is_projected and directions == ["north", "east"]):
            return
        if set(self._columns) & set(columns_matching(table, "east|north|rechts|hoch|lon|lat")):
            return
        fits_as_written, fits_swapped = (
            self._share_in_region(self._in_degrees(each), margin=0.5) >= 0.5
            for each in (self._as_written, self._as_written[:, ::-1])
        )
        if fits_as_written != fits_swapped:
            x_is_northing = fits_swapped
        else:
            x_is_northing = crs.axis_info[0].abbrev.lower() == "x"
        if x_is_northing:
            self._columns, self._as_written = self._columns[::-1], self._as_written[:, ::-1].copy()
        east, north = (table.headers[i] for i in self._columns)
        self._notes.warn(
            f"in {crs.name} either column could be the northing, and {north!r} is taken for it."
            f' For the other reading, set x_column = "{north}" and y_column = "{east}"; to confirm'
            f' this one, set x_column = "{east}" and y_column = "{north}"'
        )

    def _share_in_region(self, degrees: Floats, margin: float) -> float:
        """Return the share of positions in the CRS's area of use, widened by `margin` degrees."""
        placed = degrees[~np.isnan(degrees).any(axis=1)]
        if not (self._crs and (area := self._crs.area_of_use) and len(placed)):
            return 1.0
        box = [area.west - margin, area.south - margin, area.east + margin, area.north + margin]
        return float(inside(placed, box).mean())

    def check_outliers(self) -> None:
        """Warn of rows that lie far from the others, and leave out those that are typing errors.

        A row counts as a typing error if it is over `_OUTLIER_KM` away, and one of `_corrections`
        would put it among the other sites. Any other remote row may be real, so it is kept.
        """
        from scipy.spatial import cKDTree

        rows = np.flatnonzero(~np.isnan(self.degrees[:, 0]))
        # `points` are the distinct positions, and `point_of` gives each row's point.
        _, firsts, point_of = np.unique(
            self.degrees[rows] @ [1, 1j], return_index=True, return_inverse=True
        )
        if len(points := to_cartesian_km(self.degrees[rows[firsts]])) < 3:
            return
        # A point's gap is the distance to its third neighbour, or in a short list to its nearest.
        gaps = np.ravel(cKDTree(points).query(points, [2 if len(points) < 10 else 4])[0])
        isolated_km = max(_ISOLATED_KM, _ISOLATED_GAPS * float(np.median(gaps)))
        isolated = gaps > isolated_km
        # Many rows with the same error are near each other, but far from the list's centre.
        from_centre = np.linalg.norm(points - np.median(points, axis=0), axis=1)
        suspect = isolated | (from_centre > max(_OUTLIER_KM, 10 * float(np.median(from_centre))))
        if suspect.all() or not suspect.any():
            return
        trusted = cKDTree(points[~suspect])

        # From here on, each array has one entry for each suspect row.
        rows, isolated = rows[suspect[point_of]], isolated[point_of][suspect[point_of]]
        away_km = np.ravel(trusted.query(to_cartesian_km(self.degrees[rows]))[0])
        causes = np.full(len(rows), "", dtype=object)
        for cause, corrected in self._corrections(self._as_written[rows]):
            tried = np.flatnonzero(_on_earth(corrected) & (causes == ""))
            corrected_km = trusted.query(to_cartesian_km(corrected[tried]))[0]
            # A correction explains a row if it ends its isolation and brings it five times nearer.
            causes[tried[corrected_km < np.minimum(isolated_km, away_km[tried] / 5)]] = cause
        mistyped = (causes != "") & (away_km > _OUTLIER_KM)
        self.degrees[rows[mistyped]] = np.nan

        reported = np.flatnonzero(isolated | mistyped)
        for i in reported[:_MOST_REPORTED]:
            self._notes.warnings.append(
                f"{self._quote(rows[i])} lies {great_circle_km(away_km[i]):,.0f} km from the other"
                f" sites; {causes[i] or 'a digit may be wrong'}."
                f" It is {'left out' if mistyped[i] else 'kept'}"
            )
        if len(reported) > _MOST_REPORTED:
            self._notes.warn(
                f"{len(reported):,} rows lie far away, and {mistyped.sum():,} are left out"
            )

    def _corrections(self, written: Floats) -> Iterator[tuple[str, Floats]]:
        """Yield each common typing error, with the positions in degrees once it is undone."""
        yield _SWAPPED, self._in_degrees(written[:, ::-1])
        for signs in ([-1, 1], [1, -1], [-1, -1]):
            yield "a minus sign seems lost or added", self._in_degrees(written * signs)
        for scale in ([10, 1], [1, 10], [0.1, 1], [1, 0.1]):
            yield "a decimal mark seems misplaced", self._in_degrees(written * scale)

    def _in_degrees(self, written: Floats) -> Floats:
        """Convert rows of x and y from the list's CRS to rounded longitudes and latitudes."""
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
        """Raise if a position in the `given` rows is off the Earth, or is in the wrong unit."""
        small = np.abs(self._as_written[given]).max(axis=1) <= 180
        if self._crs and self._projected and small.all():
            raise InputError(
                f"{self._quote(int(given.argmax()))} looks like degrees, and {self._crs.name} is"
                " not in degrees; leave out crs"
            )
        if (bad := given & ~_on_earth(self.degrees)).any():
            row = int(bad.argmax())
            if _on_earth(self._in_degrees(self._as_written[[row], ::-1]))[0]:
                cause = _SWAPPED
                if bad.sum() > 1:
                    cause += "; if all are, set x_column and y_column"
            elif self._crs:
                cause = f"is it in {self._crs.name}?"
            elif np.abs(self._as_written[row]).min() > 1000 and small.mean() < 0.5:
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
        """Warn that the marked rows, if there are any, are left out for having `what`."""
        if lines := self._table.lines[rows].tolist():
            count = "a row is" if len(lines) == 1 else f"{len(lines):,} rows are"
            listed = ", ".join(map(str, lines[:_MOST_REPORTED]))
            if len(lines) > _MOST_REPORTED:
                listed += ", ..."
            self._notes.warn(f"{count} left out for having {what}: {self._table.row_word} {listed}")

    def _quote(self, row: int) -> str:
        """Return a row's file, line and coordinate cells, for a message."""
        table = self._table
        cells = (
            f"{table.headers[i]} {table.cells(i)[row]!r:.80}" for i in dict.fromkeys(self._columns)
        )
        return f"{table.name}, {table.row_word} {table.lines[row]}: {', '.join(cells)}"

    def _describe(self, x_first: bool) -> str:
        """Return in words which columns were read as which axes."""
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
    """Return the rows' positions without any warning, or None if they cannot be read."""
    try:
        return Positions(table, spec, Notes(table.name)).degrees
    except InputError:
        return None


def inside(degrees: Floats, box: list[float]) -> NDArray[np.bool_]:
    """Return for each position whether it lies in a box of [west, south, east, north].

    A box whose west edge is greater than its east edge crosses the date line.
    """
    (west, south, east, north), (lon, lat) = box, degrees.T
    across = (west <= lon) & (lon <= east) if west < east else (west <= lon) | (lon <= east)
    return np.asarray(across & (south <= lat) & (lat <= north))


def _on_earth(degrees: Floats) -> NDArray[np.bool_]:
    return inside(degrees, WHOLE_EARTH)


def _crs(name: str) -> "CRS":
    """Return the coordinate reference system of this name. A bare number is an EPSG code."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_user_input(f"EPSG:{name}" if name.isdigit() else name)
    except CRSError:
        raise InputError(f'crs {name!r:.60} is not known; give a code, as in "EPSG:2154"') from None
