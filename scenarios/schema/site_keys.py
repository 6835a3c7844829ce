"""The keys of a site list and of its radio model, with their bounds."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from scenarios.radio import Environment
from scenarios.schema.section import Section
from scenarios.schema.trace_keys import FileName, Label
from shared.network_model.network import Degrees


def _check_box(box: list[float]) -> list[float]:
    if len(box) != 4 or box[0] == box[2] or not -90 <= box[1] < box[3] <= 90:
        raise ValueError("must be [west, south, east, north], in degrees")
    return box


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _in_metres(value: object) -> object:
    """Return the number in a text such as "22.5 m", and any other value unchanged."""
    found = isinstance(value, str) and re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*m\s*", value)
    return float(found[1]) if found else value


MAX_SITE_FILES = 100

Files = Annotated[
    list[FileName], BeforeValidator(_as_list), Field(min_length=1, max_length=MAX_SITE_FILES)
]
Headers = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1, max_length=2)]


class SitesSpec(Section):
    """A [sites] table: the files that list the sites, the rows to use, and how to read them.

    `where` keeps the rows that have given labels in given columns, and `within` keeps those in a
    box. A column that no key names is found by its header.
    """

    file: Files  # several are read as one list
    crs: Label | None = None  # the coordinate reference system, such as "EPSG:2154"
    where: dict[str, Label] = Field(default_factory=dict)
    within: Annotated[list[Degrees], AfterValidator(_check_box)] | None = None
    operator_column: Headers | None = None  # one header, or those of the MCC and the MNC
    name_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    cells: bool = False  # whether rows become the cells of sectors, as opposed to whole sites
    # The columns of a cell list. "" says that the list has no such column.
    band_column: str | None = None  # frequencies, bands' names or channel numbers
    azimuth_column: str | None = None
    bandwidth_column: str | None = None
    cell_column: str | None = None  # the cells' names or ids
    technology_column: str | None = None
    height_column: str | None = None
    power: FileName | None = None  # the figures that `cellpact fit` wrote
    o_means: Literal["east", "west"] | None = None  # the compass letter "O" in a longitude
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    @property
    def has_no_operators(self) -> bool:
        """Whether `operator_column = ""` says that the whole list is one operator's."""
        return self.operator_column == [""]


class RadioSpec(Section):
    """A [radio] table: the inputs from which the stations' coverage is estimated.

    A key that is None takes its value from the scenario's table, or else the default in
    `scenarios.radio`.
    """

    environment: Environment | None = None
    height_m: Annotated[float, BeforeValidator(_in_metres), Field(ge=2, le=500)] | None = None
    frequency_ghz: Annotated[float, Field(ge=0.1, le=100)] | None = None
    indoor_loss_db: Annotated[float, Field(ge=0, le=60)] | None = None
    power_dbm: Annotated[float, Field(ge=0, le=80)] | None = None
    gain_dbi: Annotated[float, Field(ge=-10, le=40)] | None = None
    bandwidth_mhz: Annotated[float, Field(ge=0.1, le=2000)] | None = None
    noise_figure_db: Annotated[float, Field(ge=0, le=30)] | None = None
    min_sinr_db: Annotated[float, Field(ge=-20, le=30)] | None = None
    coverage: Annotated[float, Field(gt=0, le=1)] | None = None
