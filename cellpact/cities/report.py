"""The combined report on many areas."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from cellpact.cities.regions import City
from cellpact.reports import bills, network_plots, page, plots, wording
from cellpact.reports.drafts import PAGE, drafting
from cellpact.reports.drawing import LINE, SOFT, Plot, label
from cellpact.reports.network_report import left_out
from cellpact.reports.page import section, tag
from cellpact.reports.wording import TextTable, count, number, share
from cellpact.spreadsheet import write_csv
from cellpact.study.totals import Figures, combine, payment_rows

FILES = (PAGE, "areas.csv", "operators.csv", "payments.csv", "areas.png", "gains.png")

_MOST_AREAS = 20
_MOST_OPERATORS = 24


def write(city: City, folder: Path, inputs: Mapping[str, str], template: str = "") -> Path:
    with drafting(folder, FILES) as draft:
        marked = bills.SYNTHETIC_COLUMN if city.network and city.synthetic else {}
        for name, rows in (
            ("areas.csv", city.area_rows()),
            ("operators.csv", city.operator_rows()),
            ("payments.csv", payment_rows(city.operators)),
        ):
            write_csv(draft / name, (row | marked for row in rows))
        body = _body(city, draft, inputs, template)
        page.write_page(draft, "Network sharing by area", city.name, summary(city), *body)
    return folder / PAGE


def summary(city: City) -> str:
    periods = sorted({totals.hours for totals in city.studied.values()})
    span = " to ".join(dict.fromkeys(map(wording.duration, periods[:1] + periods[-1:])))
    sizes = f"{count(len(city.studied), 'area')}, {count(len(city.operators), 'operator')}"
    return f"{sizes}, {span} in each area" if periods else sizes


def cautions(city: City) -> list[str]:
    notes = wording.cautions(city.studied.values())
    if city.failed:
        notes.insert(0, f"The figures leave out {count(len(city.failed), 'area')} that failed.")
    if warned := sum(bool(area.warnings) for area in city.areas):
        notes.append(f"The inputs of {count(warned, 'area')} drew warnings; see areas.csv.")
    if unfit := sum(bool(area.sleep_warnings) for area in city.areas):
        notes.append(
            f"In {count(unfit, 'area')} no slot fits the sleep_hours of some stations, so these can"
            " never sleep; take a shorter step or a wider window."
        )
    notes += wording.night_caution(each for area in city.areas for each in area.warnings)
    if city.synthetic:
        notes.append(wording.SYNTHETIC)
    if cut := sum(area.cut for area in city.areas if area.totals):
        notes.append(f"The network of {count(cut, 'area')} was cut into parts. {bills.CUT}")
    return notes


def operator_table(city: City) -> TextTable:
    table = bills.bill_table if city.network else wording.profit_table
    return table(city.operators, city.total, city.currency)


def area_table(city: City) -> TextTable:
    """The areas that gain most, and then the others together."""
    rows = list(_ranked(city).items())
    places = wording.money_places([each.gain for _, each in rows])
    kwh_places = wording.places_for(each.kwh_saved for _, each in rows)
    if others := [each for _, each in rows[_MOST_AREAS:]]:
        rows[_MOST_AREAS:] = [(count(len(others), "other area"), combine(others))]
    columns: dict[str, wording.Column] = {
        wording.titled("Gain", city.currency): lambda f: number(f.gain, places, "+"),
        wording.RP: lambda f: share(f.rp_percent, "+"),
        "kWh saved": lambda f: number(f.kwh_saved, kwh_places),
        "Unserved": lambda f: share(f.unserved_percent),
        "Unserved alone": lambda f: share(f.unserved_percent_alone),
    }
    if city.network:
        columns = {
            wording.titled("Bill", city.currency): lambda f: number(-f.profit, places),
            **bills.saving_columns(places),
            "kWh saved against all on": lambda f: number(f.kwh_all_on - f.kwh, kwh_places),
        }
    return wording.table("Area", rows, city.total, columns)


def _ranked(city: City) -> dict[str, Figures]:
    areas = ((name, totals.total) for name, totals in city.studied.items())
    return dict(sorted(areas, key=lambda pair: -pair[1].gain))


def _areas(city: City, figure: Figure) -> None:
    ranked = _ranked(city)
    gains = [each.gain for each in ranked.values()]
    axes = figure.subplots()
    title = "Saved against alone" if city.network else "Profit gained"
    axes.set_title(wording.titled(title, label(city.currency, figure)))
    if len(gains) <= _MOST_AREAS:
        figure.set_figheight(0.75 + 0.26 * len(gains))
        axes.barh(range(len(gains)), gains, 0.6, color=SOFT)
        plots.bar_axes(axes, figure, list(ranked))
    else:
        axes.stairs(gains, fill=True, facecolor=LINE, edgecolor=SOFT, linewidth=1.2)
        axes.set(xlim=(0, len(gains)), xlabel="Areas, from the largest gain to the smallest")
        axes.grid(axis="y")


def _body(city: City, draft: Path, inputs: Mapping[str, str], template: str) -> Iterator[str]:
    def figure(plot: Plot, name: str, description: str) -> str:
        if city.network and city.synthetic:
            plot = partial(network_plots.synthetic, plot)
        return page.figure(plot, draft / name, description)

    names = list(city.operators)
    words = bills if city.network else wording
    yield tag("p", words.answer(city.total, city.currency), class_="answer")
    yield page.cards(words.headlines(city.total, city.currency), rows=2 if city.network else 1)
    yield page.notes(cautions(city))
    terms = bills.BASELINES if city.network else "RP is the gain over the profit alone."
    lead = f"Each area is studied by itself. {terms} {wording.AT_PEAK}"
    if len(city.studied) > _MOST_AREAS:
        lead += f" The table names the {_MOST_AREAS} that gain most, and areas.csv has all."
    yield section(
        "Gains by area",
        lead,
        figure(partial(_areas, city), "areas.png", "The gain in each area"),
        page.table(area_table(city), total=True),
    )
    gains = partial(
        network_plots.bills if city.network else plots.gains, city.operators, city.currency
    )
    money = "bill" if city.network else "profit"
    yield section(
        "Gains by operator",
        "Operators of the same name are added up over all areas.",
        figure(gains, "gains.png", f"Each operator's {money}, with sharing and alone")
        if len(names) <= _MOST_OPERATORS
        else "",
        page.table(operator_table(city), names, total=True),
    )
    if payments := wording.payments_table(payment_rows(city.operators), city.currency):
        lead = "These payments, netted over all areas, bring each operator to its agreed share."
        yield section("Settlement", lead, page.table(payments, names, keyed=2))
    if city.failed:
        failures = TextTable(["Area", "Why"], [[area.name, area.error] for area in city.failed], 2)
        lead = "Mend these and run the same command again; the other areas are not redone."
        yield section("Areas left out", lead, page.table(failures))
    if city.network:
        yield left_out()
    lead = "areas.csv holds a checksum of what each area was given."
    text = template and page.folded("The template", template)
    yield section("Inputs", lead, page.facts(inputs.items()), text)
