"""The table in which a cost model declares the figures that its studies report.

Each row gives a figure's key, its unit and its baseline. The kind of row says how it adds up:

- `Hourly` is one operator's rate in one slot. It adds up over operators and over hours.
- `Sum` is an hourly figure summed over a period. It adds up over operators and over regions.
- `Ratio` is a quotient of such sums, which cannot be worked out again once regions are combined.
- `Derived` follows from the totals before it, so it is worked out again wherever they are added.

The rows' order is the order of the keys in JSON and of the columns in CSV files. The rows that
every model has are at the end of this module.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from shared.game.cost_model import Operation
from shared.game.settlement import Account

OperationT_co = TypeVar("OperationT_co", bound=Operation, covariant=True)

Baseline = Literal["shared", "alone", "own_bands", "all_on"]
"""The case that a figure describes; for a saving, the case that sharing is compared with."""

MONEY = "money"  # the unit that stands for the scenario's currency
MONEY_PER_HOUR = "money/h"
STATION_HOURS = "station_hours"  # a `Ratio` finds all stations times all hours under this key

_ZERO = 1e-9
_WITH_OWN_PRICES = ", with own prices"


class MemberSlot(NamedTuple, Generic[OperationT_co]):
    """All that an hourly figure may be read from: one operator's part in one slot."""

    payoff: float
    payoff_alone: float
    transfer: float
    carbon_kg_per_kwh: float  # 0 where it is not known
    shared: OperationT_co
    alone: OperationT_co


@dataclass(frozen=True)
class Hourly(Generic[OperationT_co]):
    key: str
    unit: str
    baseline: Baseline
    read: Callable[[MemberSlot[OperationT_co]], float]
    needs_carbon: bool = False  # it is reported as None unless the carbon intensity is known


@dataclass(frozen=True)
class Sum:
    key: str
    unit: str
    baseline: Baseline
    of: str  # the key of the hourly figure
    decimals: int | None = None  # to round to, where terms cancel and would leave noise


@dataclass(frozen=True)
class Ratio:
    key: str
    unit: str
    baseline: Baseline
    compute: Callable[[Mapping[str, float]], float | None]  # from the sums, by their hourly keys


@dataclass(frozen=True)
class Derived:
    key: str
    unit: str
    baseline: Baseline
    compute: Callable[[Mapping[str, float]], float | None]  # from the totals, by their keys


class FigureTable:
    """All the figures of one cost model. It is a constant of the model's module.

    Its rows hold functions, so a table is pickled by its name, which must be unique.
    """

    def __init__(
        self,
        name: str,
        hourly: tuple[Hourly[Any], ...],
        totals: tuple[Sum | Ratio | Derived, ...],
        savings: tuple[Derived, ...],  # the differences that a decision rests on
        operator_columns: tuple[Derived, ...] = (),  # follow the totals in a table of operators
        repriced: tuple[str, ...] = (),  # the keys of the hourly figures that `reprice` gives
    ) -> None:
        self.repriced = repriced
        self.name, self.hourly, self.totals = name, hourly, totals
        self.savings, self.operator_columns = savings, operator_columns
        if _TABLES.setdefault(name, self) is not self:
            raise ValueError(f"there is a table of figures named {name!r} already")

    def __reduce__(self) -> tuple[Callable[[str], "FigureTable"], tuple[str]]:
        return table_named, (self.name,)

    @cached_property
    def with_own_prices(self) -> "FigureTable":
        """The table for a study at an agreed price, which adds money at each member's own."""
        has_bills = any(each.key == "bill" for each in self.operator_columns)
        return FigureTable(
            self.name + _WITH_OWN_PRICES,
            self.hourly,
            (*self.totals, *_OWN_PRICE_TOTALS),
            (*self.savings, _OWN_PRICE_GAIN),
            (*self.operator_columns, *(_OWN_PRICE_BILLS if has_bills else ())),
            tuple(each.of for each in _OWN_PRICE_TOTALS),
        )

    @cached_property
    def hourly_keys(self) -> tuple[str, ...]:
        return (*(each.key for each in self.hourly), *self.repriced)

    @cached_property
    def carbon_keys(self) -> tuple[str, ...]:
        """The hourly figures that mean nothing unless the carbon intensity is known."""
        return tuple(each.key for each in self.hourly if each.needs_carbon)

    def read(self, account: Account, payoff_alone: float, carbon: float | None) -> list[float]:
        """Return one operator's hourly figures, in the order of `hourly`."""
        member = MemberSlot(
            account.payoff,
            payoff_alone,
            account.transfer,
            carbon or 0.0,
            account.shared,
            account.alone,
        )
        return [each.read(member) for each in self.hourly]

    def reprice(self, rates: Sequence[float], overpricing: float) -> list[float]:
        """Return the figures of `read`, and then the payoff and that alone at the member's price.

        Plans and transfers stay those of the agreed price, which is `overpricing` higher.
        """
        read = dict(zip(self.hourly_keys, rates, strict=False))
        pairs = ("payoff", "kw"), ("alone", "kw_alone")
        return [*rates, *(read[money] + overpricing * read[kw] for money, kw in pairs)]


_TABLES: dict[str, FigureTable] = {}


def table_named(name: str) -> FigureTable:
    """Return the table of that name, whose module must have been imported."""
    table = _TABLES[name.removesuffix(_WITH_OWN_PRICES)]
    return table.with_own_prices if name.endswith(_WITH_OWN_PRICES) else table


def percent(part: float, whole: float) -> float | None:
    """Return `part` as a percentage of the size of `whole`, or None if `whole` is zero."""
    return 100 * part / abs(whole) if abs(whole) > _ZERO else None


COMMON_HOURLY: tuple[Hourly[Operation], ...] = (
    Hourly("payoff", MONEY_PER_HOUR, "shared", lambda m: m.payoff),
    Hourly("alone", MONEY_PER_HOUR, "alone", lambda m: m.payoff_alone),
    Hourly("transfer", MONEY_PER_HOUR, "shared", lambda m: m.transfer),
    Hourly("kw", "kW", "shared", lambda m: m.shared.kw),
    Hourly("kw_alone", "kW", "alone", lambda m: m.alone.kw),
    Hourly("co2_kg", "kg/h", "shared", lambda m: m.shared.kw * m.carbon_kg_per_kwh, True),
    Hourly("co2_kg_alone", "kg/h", "alone", lambda m: m.alone.kw * m.carbon_kg_per_kwh, True),
    Hourly("stations_on", "stations", "shared", lambda m: m.shared.stations_on),
    Hourly("stations_on_alone", "stations", "alone", lambda m: m.alone.stations_on),
)
PROFIT_TOTALS = (
    Sum("profit", MONEY, "shared", of="payoff"),
    Sum("profit_alone", MONEY, "alone", of="alone"),
    # The paper's RP, the relative gain in profit, and its ON, the share of stations that run.
    Derived(
        "rp_percent",
        "%",
        "alone",
        lambda t: percent(t["profit"] - t["profit_alone"], t["profit_alone"]),
    ),
    Ratio("on_percent", "%", "shared", lambda s: percent(s["stations_on"], s[STATION_HOURS])),
)
ENERGY_TOTALS = (
    Sum("kwh", "kWh", "shared", of="kw"),
    Sum("kwh_alone", "kWh", "alone", of="kw_alone"),
    Sum("co2_kg", "kg", "shared", of="co2_kg"),
    Sum("co2_kg_alone", "kg", "alone", of="co2_kg_alone"),
    Sum("transfer", MONEY, "shared", of="transfer", decimals=9),
)
COMMON_SAVINGS = (
    Derived("gain", MONEY, "alone", lambda t: t["profit"] - t["profit_alone"]),
    Derived("kwh_saved", "kWh", "alone", lambda t: t["kwh_alone"] - t["kwh"]),
    Derived(
        "kwh_saved_percent",
        "%",
        "alone",
        lambda t: percent(t["kwh_alone"] - t["kwh"], t["kwh_alone"]),
    ),
)
_OWN_PRICE_TOTALS = (
    Sum("profit_at_own_price", MONEY, "shared", of="payoff_at_own_price"),
    Sum("profit_alone_at_own_price", MONEY, "alone", of="alone_at_own_price"),
)
_OWN_PRICE_GAIN = Derived(
    "gain_at_own_price",
    MONEY,
    "alone",
    lambda t: t["profit_at_own_price"] - t["profit_alone_at_own_price"],
)
_OWN_PRICE_BILLS = (
    Derived("bill_at_own_price", MONEY, "shared", lambda t: -t["profit_at_own_price"]),
    Derived("bill_alone_at_own_price", MONEY, "alone", lambda t: -t["profit_alone_at_own_price"]),
)
