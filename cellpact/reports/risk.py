"""The few figures that a decision rests on, and what a plan made from forecasts does to them."""

from typing import NamedTuple

from cellpact.reports import wording
from cellpact.reports.wording import TextTable, number, share, titled
from cellpact.study.forecast import Forecast
from cellpact.study.period import Study
from cellpact.study.totals import figures_row


class Measure(NamedTuple):
    figure: str  # its key in `figures_row`
    title: str

    @property
    def is_percent(self) -> bool:
        return "percent" in self.figure

    @property
    def is_harm(self) -> bool:
        return self in harms(network=True) + harms(network=False)

    def show(self, value: float | None, places: int | None = None) -> str:
        return share(value) if self.is_percent else number(value, places)


def savings(currency: str, *, network: bool) -> list[Measure]:
    """Energy first, and then money."""
    if network:
        return [
            Measure("kwh_saved_all_on_percent", "Energy saved against all on"),
            Measure("gain_all_on", titled("Saved against all on", currency)),
            Measure("gain", titled("Saved against alone", currency)),
        ]
    return [
        Measure("kwh_saved_percent", "Energy saved"),
        Measure("gain", titled("Profit gained", currency)),
    ]


def harms(*, network: bool) -> list[Measure]:
    if network:
        return [
            Measure("station_hours_over_max_load", "Station-hours over max_load"),
            Measure("station_hours_over_1", "Station-hours over 1"),
        ]
    return [Measure("unserved_percent", "Demand unserved")]


def method(period: str, margin: float | None = None) -> str:
    """Without a margin, it speaks of any."""
    times = ", times 1 + margin" if margin is None else f", times {1 + margin:g}" * (margin > 0)
    return (
        f"Each slot is planned from the same slot a {period} earlier{times}, and the real"
        f" traffic is placed on the stations that this plan runs. The first {period} has none"
        " before it, so it wraps round from the end."
    )


def note(forecast: Forecast | None) -> list[str]:
    return [method(forecast.period, forecast.margin)] if forecast else []


def terms(*, network: bool) -> str:
    counted = (
        " A station counts as over a load where its guests push it past. An overloaded plan can"
        " save more than perfect foresight, which keeps every limit."
    )
    return (
        "Operators alone plan from the same forecast. Payments stay as agreed on the forecast, so"
        f" each operator bears its own surprise.{counted * network}"
    )


def beside_foresight(study: Study) -> TextTable | None:
    if not study.foresight:
        return None
    network = study.timeline.network is not None
    planned, known = (
        figures_row(each.total, network=network) for each in (study.totals, study.foresight)
    )
    measures = savings(study.timeline.currency, network=network) + harms(network=network)
    measures.insert(1, Measure("kwh_saved_all_on" if network else "kwh_saved", "The same in kWh"))
    if not network:
        measures.append(Measure("unserved_alone_percent", "Demand unserved alone"))
    rows = []
    for each in measures:
        pair = planned[each.figure], known[each.figure]
        rows.append([each.title, *(each.show(x, wording.places_for(pair)) for x in pair)])
    return TextTable(["", "From forecasts", "Perfect foresight"], rows)
