"""The combined report on many regions."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from cellpact.cities.regions import City
from cellpact.reports import page, plots, wording
from cellpact.reports.drafts import PAGE
from cellpact.reports.drawing import LINE, SOFT, label
from cellpact.reports.page import section
from cellpact.reports.wording import TextTable, count
from cellpact.reports.writer import SYNTHETIC_COLUMN, ReportWriter, writing_report
from cellpact.study.totals import Figures, combine, payment_rows

FILES = (PAGE, "areas.csv", "operators.csv", "payments.csv", "areas.png", "gains.png")

_MOST_REGIONS = 20
_MOST_OPERATORS = 24


def write(city: City, folder: Path, inputs: Mapping[str, str], template: str = "") -> Path:
    """Write the report into a folder, and return the path of its page.

    `inputs` are facts for the page's last section, and `template` is the template's text, if any.
    """
    synthetic = city.synthetic and city.presenter.marks_synthetic
    columns = SYNTHETIC_COLUMN if synthetic else {}
    columns = columns | wording.assumed_bands_column(city.assumed_bands)
    with writing_report(folder, FILES, columns, synthetic=synthetic) as report:
        report.csv("areas.csv", city.region_rows())
        report.csv("operators.csv", city.operator_rows())
        report.csv("payments.csv", payment_rows(city.operators))
        sections = _sections(city, report, inputs, template)
        report.page(f"{city.presenter.topic} by area", city.name, summary(city), sections)
    return folder / PAGE


def summary(city: City) -> str:
    """Return the counts of regions and operators, and the length of the period."""
    sizes = f"{count(len(city.studied), 'area')}, {count(len(city.operators), 'operator')}"
    if not city.studied:
        return sizes
    span = wording.duration_range([totals.hours for totals in city.studied.values()])
    return f"{sizes}, {span} in each area"


def cautions(city: City) -> list[str]:
    """Return what a reader must know before trusting the sums."""
    notes = city.presenter.result_cautions(city.studied.values())
    if city.failed:
        notes.insert(0, f"The figures leave out {count(len(city.failed), 'area')} that failed.")
    if warned := sum(bool(region.warnings) for region in city.regions):
        notes.append(f"The inputs of {count(warned, 'area')} drew warnings; see areas.csv.")
    if unfit := sum(bool(region.sleep_warnings) for region in city.regions):
        notes.append(
            f"In {count(unfit, 'area')} no slot fits the sleep_hours of some stations, so these can"
            " never sleep; take a shorter step or a wider window."
        )
    notes += wording.night_caution(each for region in city.regions for each in region.warnings)
    if city.synthetic:
        notes.append(wording.SYNTHETIC)
    notes += [*wording.assumed_bands_caution(city.assumed_bands), city.presenter.scope]
    studied = [region for region in city.regions if region.totals]
    if 0 < (plain := sum(not region.has_cells for region in studied)) < len(studied):
        notes.append(
            f"Of {count(len(studied), 'area')}, {plain:,} came without cells. There the figures"
            " leave out what operators already save by switching off capacity bands: own bands"
            " count as 0, and the later steps can be overstated."
        )
    if cut := sum(region.cut for region in city.regions if region.totals):
        effect = city.presenter.cut_effect
        notes.append(f"The network of {count(cut, 'area')} was cut into parts. {effect}")
    return notes


def region_table(city: City) -> TextTable:
    """Return a row for each of the regions that gain most, and one for the others together."""
    rows = list(_ranked(city).items())
    places = wording.money_places([_gain(city, each) for _, each in rows])
    kwh_places = wording.places_for(each.kwh_saved for _, each in rows)
    if others := [each for _, each in rows[_MOST_REGIONS:]]:
        rows[_MOST_REGIONS:] = [(count(len(others), "other area"), combine(others))]
    columns = city.presenter.region_columns(city.currency, places, kwh_places)
    return wording.table("Area", rows, city.total, columns)


def _ranked(city: City) -> dict[str, Figures]:
    """Return each region's totals by its name, the largest gain first."""
    regions = ((name, totals.total) for name, totals in city.studied.items())
    return dict(sorted(regions, key=lambda pair: -_gain(city, pair[1])))


def _gain(city: City, figures: Figures) -> float:
    gain: float = getattr(figures, city.presenter.gain_figure)
    return gain


def _plot_gains(city: City, figure: Figure) -> None:
    """Draw each region's gain: as named bars, or as one curve if there are many."""
    ranked = _ranked(city)
    gains = [_gain(city, each) for each in ranked.values()]
    axes = figure.subplots()
    axes.set_title(wording.titled(city.presenter.gain_title, label(city.currency, figure)))
    if len(gains) <= _MOST_REGIONS:
        figure.set_figheight(0.75 + 0.26 * len(gains))
        axes.barh(range(len(gains)), gains, 0.6, color=SOFT)
        plots.bar_axes(axes, figure, list(ranked))
    else:
        axes.stairs(gains, fill=True, facecolor=LINE, edgecolor=SOFT, linewidth=1.2)
        axes.set(xlim=(0, len(gains)), xlabel="Areas, from the largest gain to the smallest")
        axes.grid(axis="y")


def _sections(
    city: City, report: ReportWriter, inputs: Mapping[str, str], template: str
) -> Iterator[str]:

    presenter = city.presenter
    answer = presenter.answer(city.total, city.currency)
    headlines = presenter.headlines(city.total, city.currency)
    yield page.opening(answer, cautions(city), headlines, presenter.headline_rows)
    lead = f"Each area is studied by itself. {presenter.region_terms} {wording.AT_PEAK}"
    if len(city.studied) > _MOST_REGIONS:
        lead += f" The table names the {_MOST_REGIONS} that gain most, and areas.csv has all."
    yield section(
        "Gains by area",
        lead,
        report.figure(partial(_plot_gains, city), "areas.png", "The gain in each area"),
        page.table(region_table(city), total=True),
    )
    yield _operator_section(city, report)
    if payments := wording.payments_table(payment_rows(city.operators), city.currency):
        lead = "These payments, netted over all areas, bring each operator to its agreed share."
        yield section(
            "Settlement", lead, page.table(payments, list(city.operators), name_columns=2)
        )
    if city.failed:
        failures = TextTable(
            ["Area", "Why"], [[region.name, region.error] for region in city.failed], 2
        )
        lead = "Mend these and run the same command again; the other areas are not redone."
        yield section("Areas left out", lead, page.table(failures))
    yield presenter.limits_section()
    lead = "areas.csv holds a checksum of what each area was given."
    yield page.inputs(lead, inputs.items(), "The template" if template else "", template)


def _operator_section(city: City, report: ReportWriter) -> str:
    presenter, figure = city.presenter, ""
    if len(city.operators) <= _MOST_OPERATORS:
        plot = presenter.operator_plot(city.operators, city.currency)
        description = f"What each operator's {presenter.money_noun} comes to, against its baselines"
        figure = report.figure(plot, "gains.png", description)
    table = presenter.operator_table(city.operators, city.total, city.currency)
    return section(
        "Gains by operator",
        "Operators of the same name are added up over all areas.",
        figure,
        page.table(table, list(city.operators), total=len(table.rows) > len(city.operators)),
    )
