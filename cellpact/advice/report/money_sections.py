"""The page's sections on money: the operator's year, its partners, and how sure the figures are."""

from collections.abc import Iterator
from functools import partial

from cellpact.advice.advice import Advice
from cellpact.advice.answers import can_gain
from cellpact.advice.partners import PartnerRow
from cellpact.advice.phrases import amount, operators, short
from cellpact.advice.ranges import Ranges
from cellpact.advice.report import plots
from cellpact.advice.year import YEAR_HOURS, Year
from cellpact.reports import own_prices, page, wording
from cellpact.reports.network import steps
from cellpact.reports.page import tag
from cellpact.reports.wording import TextTable, count, titled
from cellpact.reports.writer import ReportWriter

_MOST_PARTNER_ROWS = 15  # all the sets of four partners
_MOST_PARTNER_BARS = 7
_STEP_MEANINGS = {
    "Own bands": "Capacity bands switch off when traffic is low, as operators' energy features do"
    " today. This is the model's best case for them, and is zero where no cells are listed.",
    "Own neighbours": "Whole sectors or stations sleep too, where our own neighbours can carry"
    " their users. This needs no partner.",
    "Sharing": "Other operators may carry them too, and we carry theirs. Its money is after"
    " payments and the running cost of sharing. Its energy and CO2 are those of our own stations,"
    " so they can rise where we host; the partners pay for that.",
}
_FAIR_SPLIT = (
    "Each row is a study of only those operators. In each slot an operator shares only if it gains"
    " by it, and those that share divide their saving by the scenario's rule: by default, each gets"
    " what it adds to the group, averaged over every order of joining (the Shapley value). Payments"
    " make up the difference between that and what each one's own meters save."
)


def year_parts(advice: Advice, report: ReportWriter) -> Iterator[str]:
    """Yield the three steps as a waterfall and a table, and what they rest on."""
    year, currency = advice.year, advice.study.timeline.currency
    shown = steps.STEPS if advice.partners else steps.STEPS[:-1]
    quantities = _quantities(year, advice.name, currency)
    plot = partial(plots.waterfall, quantities[:2], shown)
    yield report.figure(plot, "year.png", "The money and energy that each step saves in a year")
    tables = [steps.table(each, shown) for each in quantities]
    rows = [[each.headers[0], *each.rows[0][1:]] for each in tables]
    yield page.table(TextTable(["In a year", *tables[0].headers[1:]], rows))
    yield page.definitions((step, _STEP_MEANINGS[step]) for step in shown)
    if own := year.at_own_price:
        yield tag("h3", "At our own price")
        yield tag("p", own_prices.TERMS)
        cells = [wording.number(each, wording.money_places(own)) for each in own]
        headers = ["In a year", "Bill with sharing", "Bill alone", "Gain from sharing"]
        yield page.table(TextTable(headers, [[wording.titled("Money", currency), *cells]]))
    yield tag("h3", "What the figures rest on")
    period = wording.period(advice.study.totals, advice.study.timeline.clock.step_hours)
    facts = [("Period", f"{period}, scaled to {YEAR_HOURS:,} hours. Seasons are not modelled.")]
    for key, source in year.sources.items():
        facts.append((key.capitalize(), f"{source.status.capitalize()}: {source.reason}."))
    if year.all_on.co2_kg is None:
        facts.append(("CO2", "Not given, because the scenario has no carbon_kg_per_kwh."))
    yield page.definitions(facts)
    yield tag("p", wording.AT_PEAK, class_="method")


def _quantities(year: Year, name: str, currency: str) -> list[steps.Quantity]:
    """Return the year's money and energy through the steps, and its CO2 if that is known."""
    units = ("Money", currency), ("Energy", "kWh"), ("CO2", "kg")
    by_quantity = zip(year.all_on, year.own_bands, year.alone, year.sharing, strict=True)
    found = []
    for (title, unit), (all_on, bands, alone, sharing) in zip(units, by_quantity, strict=True):
        if all_on is None or bands is None or alone is None or sharing is None:
            continue
        left = all_on - bands - alone
        stages = steps.Stages(all_on, all_on - bands, left, left - sharing)
        found.append(steps.Quantity(title, unit, [(name, stages)], wording.places_for([all_on])))
    return found


def partner_parts(advice: Advice, report: ReportWriter) -> Iterator[str]:
    """Yield the ranked sets of partners, with each member's gain and the payments."""
    name, currency = advice.name, advice.study.timeline.currency
    rows = advice.partners[:_MOST_PARTNER_ROWS]
    if any(row.pays for row in rows):
        plot = partial(plots.partners, rows[:_MOST_PARTNER_BARS], name, currency)
        yield report.figure(plot, "partners.png", "The yearly gain with each set of partners")
    headers = [
        "With",
        titled("What each partner gains", currency),
        titled("Who pays whom", currency),
        titled(f"{short(name)} gains", currency),
        "All save, kWh",
    ]
    yield page.table(TextTable(headers, [_partner_cells(row) for row in rows], text_columns=3))
    method = _FAIR_SPLIT
    if len(rows) < len(advice.partners):
        method += f" The table has the best {len(rows)}, and partners.csv {len(advice.partners)}."
    if advice.unlisted_partner_sets:
        sets = count(advice.unlisted_partner_sets, "larger set")
        method += f" With so many operators, {sets} could not be compared."
    yield tag("p", method, class_="method")


def _partner_cells(row: PartnerRow) -> list[str]:
    def lines(texts: list[str]) -> str:
        return page.Html("".join(tag("div", text) for text in texts))

    gains = [f"{short(each)} {amount(row.members[each].money)}" for each in row.partners]
    payments = [
        f"{short(each['payer'])} pays {short(each['payee'])} {amount(each['amount'])}"
        for each in row.payments
        if round(each["amount"], 2)
    ]
    return [
        operators(row.partners),
        lines(gains),
        lines(payments or ["No payment"]),
        amount(row.money),
        amount(row.kwh),
    ]


def range_parts(ranges: Ranges, currency: str, report: ReportWriter) -> Iterator[str]:
    """Yield the chart that ranks the guesses, and what to measure."""
    of_total = not can_gain(ranges)
    plot = partial(plots.guesses, ranges, currency, of_total=of_total)
    yield report.figure(plot, "ranges.png", "How far each guess moves the saving, the most first")
    low, high = ranges.total
    yield tag(
        "p",
        f"The total saving against keeping every cell on is {amount(ranges.base.total, currency)} a"
        f" year, and ranges from {amount(low)} to {amount(high)}. ranges.csv has every figure.",
    )
    yield tag("h3", "What to measure, in this order")
    yield page.definitions(
        (row.guess.title, page.with_code(row.guess.how_to_measure)) for row in ranges.rows
    )
    yield tag("p", " ".join(ranges.notes), class_="method")
