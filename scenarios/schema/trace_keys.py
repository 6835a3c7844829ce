"""The keys of a trace, which is a quantity that varies in time, with their bounds and defaults."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.schema.section import Section
from shared.paper_model.operators import Load

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Scale = Annotated[Load, Field(gt=0)]
# Text to match against cells. A whole number, such as a network code, is taken as its digits.
Label = Annotated[str, BeforeValidator(lambda label: str(label) if type(label) is int else label)]
FileName = Annotated[str, Field(pattern=r"^[^\x00]+$")]
TimeUnit = Literal["hours", "minutes", "seconds", "days", "excel"]


class Trace(Section):
    """Where a trace's figures are and how to read them.

    They are in a `column` of a `file`, or written out as `hours` and `values`. A key that is None
    is worked out from the file. docs/reference/traces.md explains each key.
    """

    file: FileName | None = None
    column: str | None = None
    where: dict[str, Label] = Field(default_factory=dict)
    time_column: str | None = None
    date_column: str | None = None
    hours: list[Annotated[float, Field(ge=-1e7, le=1e7)]] | None = None
    values: list[float] | None = None
    fold: Literal["week", "day"] | None = None
    repeats: Literal["mean", "sum"] | None = None
    max_gap_hours: Positive | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_unit: TimeUnit | None = None
    time_marks: Literal["start", "end"] | None = None
    timezone: str | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        paired = self.hours and len(self.hours) == len(self.values or ())
        if self.given("hours", "values") and (self.file or not paired):
            raise ValueError("give either a file, or hours and values of the same length")
        return self


class LoadTrace(Trace):
    """A trace of traffic, with at most one way to scale it to a load.

    `peak` and `mean` give the load that its maximum or its mean becomes. `full_scale` gives the
    figure that is a load of 1.
    """

    peak: Scale | None = None
    mean: Scale | None = None
    full_scale: Positive | None = None

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if len(scales := self.given("peak", "mean", "full_scale")) > 1:
            raise ValueError(f"give only one of {' and '.join(scales)}")
        return self


class StationTrace(LoadTrace):
    """A load trace for a network. With `station_column`, the file has a series for each station."""

    station_column: str | None = None

    @model_validator(mode="after")
    def _names_stations_in_a_file(self) -> Self:
        if self.station_column is not None and self.hours:
            raise ValueError("station_column needs a file")
        return self


class TariffTrace(Trace):
    """A trace of prices or of carbon intensities. `multiply_by` converts its unit."""

    multiply_by: Positive = 1.0
