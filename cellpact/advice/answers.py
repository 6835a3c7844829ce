"""The five answers in plain words, and the cautions beside them, for the page and the terminal."""

from typing import NamedTuple

from cellpact.advice.advice import Advice
from cellpact.advice.customer_impact import CustomerImpact
from cellpact.advice.partners import PartnerRow
from cellpact.advice.phrases import amount, listed, operators, short, whole_percent, years
from cellpact.advice.pilot import Pilot
from cellpact.advice.ranges import Ranges
from cellpact.advice.year import Year, YearlyAmounts
from cellpact.reports import wording
from cellpact.reports.wording import count, number, share


class Answer(NamedTuple):
    """A question, its answer in a word or a figure, what that figure is, and a few sentences."""

    question: str
    figure: str
    beside: str
    text: str


def five_answers(advice: Advice) -> list[Answer]:
    """Return the answers on the year, the partners, the pilot, the customers and the ranges."""
    currency = short(advice.study.timeline.currency)
    return [
        Answer("What would we save?", *_year(advice, currency)),
        Answer("With whom?", *_partners(advice, currency)),
        Answer("Where do we start?", *_pilot(advice.pilot, currency)),
        Answer("What would customers notice?", *_customers(advice)),
        Answer("How sure is this?", *_ranges(advice, currency)),
    ]


def basis(advice: Advice) -> str:
    """Return the sentences on the period that a year is scaled from, and on what is measured."""
    by_status: dict[str, list[str]] = {}
    for key, source in advice.year.sources.items():
        by_status.setdefault(source.status, []).append(key)
    inputs = " ".join(
        f"{status.capitalize()}: {listed(keys)}." for status, keys in by_status.items()
    )
    return f"The year is scaled from {wording.duration(advice.year.period_hours)}. {inputs}"


def can_gain(ranges: Ranges) -> bool:
    """Return whether sharing gains under any guess. If not, the total saving is shown instead."""
    return _is_gain(ranges.gain[1])


def _is_gain(money: float) -> bool:
    return round(money, 2) > 0


def _year(advice: Advice, currency: str) -> tuple[str, str, str]:
    year, others = advice.year, [each for each in advice.study.names if each != advice.name]
    bands, alone = amount(year.own_bands.money, currency), amount(year.alone.money, currency)
    today = f"Switching off our own bands, as operators do today, saves {bands}."
    if not advice.study.scenario.has_cells:
        today = "No bands are listed, so this may include what our own features save today."
    if not _is_gain(year.sharing.money):
        sharing = "Sharing with every operator adds nothing. " if others else ""
        text = (
            f"{sharing}Letting stations sleep on our own neighbours saves"
            f" {alone}{_energy(year.alone)}. {today}"
        )
        text += _at_own_price(year, currency)
        if year.setup_cost is not None:
            text += " No gain from sharing repays the set-up cost."
        return alone, "a year, with no partner", text
    more = f"another {alone}" if _is_gain(year.alone.money) else "nothing"
    text = (
        f"Sharing with {operators(others)} saves us this{_energy(year.sharing)}. Letting stations"
        f" sleep on our own neighbours, with no partner, saves {more}. {today}"
    )
    text += _at_own_price(year, currency)
    if year.setup_cost is not None and year.payback_years is not None:
        cost = amount(year.setup_cost, currency)
        text += f" Sharing repays a set-up cost of {cost} in {years(year.payback_years)}."
    return amount(year.sharing.money, currency), "a year from sharing", text


def _at_own_price(year: Year, currency: str) -> str:
    """Return the sentences on the year at the operator's own price, or "" if none is agreed."""
    if not (own := year.at_own_price):
        return ""
    return (
        f" These figures are at the agreed price. At our own price, our bill is"
        f" {amount(own.bill, currency)}, against {amount(own.bill_alone, currency)} alone, so"
        f" sharing {'saves' if own.gain >= 0 else 'costs'} us {amount(abs(own.gain), currency)}."
    )


def _energy(saving: YearlyAmounts) -> str:
    """Return a clause on the energy and CO2 of the operator's own stations, or "" for no change."""
    if not round(saving.kwh, 2):
        return ""
    if saving.kwh < 0:
        return f", though as hosts our stations use {amount(-saving.kwh, 'kWh')} more"
    carbon = f" ({amount(saving.co2_kg, 'kg')} of CO2)" if saving.co2_kg else ""
    return f", and our stations use {amount(saving.kwh, 'kWh')} less{carbon}"


def _partners(advice: Advice, currency: str) -> tuple[str, str, str]:
    if not advice.partners:
        text = "The scenario has no other operator. Add the rivals' sites to compare partners."
        return "Nobody", "to compare", text
    paying = [row for row in advice.partners if row.pays]
    if not paying:
        text = (
            "No partner pays: with every set of partners, sharing saves no more than it costs to"
            " run. Keep to our own bands and neighbours."
        )
        return "Nobody", "no partner pays", text
    best = paying[0]
    single = next((row for row in paying if len(row.partners) == 1), None)
    together = (
        f"The most comes with {operators(best.partners)}: {amount(best.money, currency)} for us,"
        f" and {amount(_partners_gain(best), currency)} for them."
    )
    if single is None:
        return operators(best.partners), "together", f"No single partner pays. {together}"
    partner = operators(single.partners)
    text = (
        f"With {partner} we gain {amount(single.money, currency)} a year, and {partner} gains"
        f" {amount(_partners_gain(single), currency)}."
    )
    for each in single.payments:
        if _is_gain(each["amount"]):
            who = f"we pay {partner}" if each["payer"] == advice.name else f"{partner} pays us"
            text += f" That is after {who} {amount(each['amount'], currency)} for carrying users."
    return partner, "the best single partner", text if best is single else f"{text} {together}"


def _partners_gain(row: PartnerRow) -> float:
    return sum(row.members[each].money for each in row.partners)


def _pilot(pilot: Pilot, currency: str) -> tuple[str, str, str]:
    hours = f"from {pilot.window.start} to {pilot.window.end}"
    who = f"with {short(pilot.partner)}" if pilot.partner else "with no partner"
    if not pilot.sleeping_sites:
        text = f"No station can sleep {hours} at a saving, {who}."
        if pilot.partner:
            return "No pilot", "in this window", f"{text} Try another partner or window."
        if not pilot.scenario.has_cells:
            return "No pilot", "in this window", f"{text} Try another window."
        text += " The work order lists any of our own bands that can stay off for all that time."
        return "Our own bands", "with no whole sector asleep", text
    unit = "sector" if pilot.scenario.has_cells else "station"
    near = f" within {number(pilot.spread_km, 1)} km of each other" if pilot.spread_km else ""
    margin = f", plus {share(100 * pilot.margin)}" if pilot.margin else ""
    result = "save" if pilot.money >= 0 else "lose"
    text = (
        f"Every night {hours}, {count(pilot.sleeping_stations, unit)} would sleep{near}, carried by"
        f" {count(pilot.hosts, 'host')}. We {result} {amount(abs(pilot.money), currency)} a year."
    )
    if pilot.partner and not pilot.pays:
        text += f" It does not pay: alone, we would save {amount(pilot.money_alone, currency)}."
    elif pilot.partner and _is_gain(pilot.money_alone):
        text += f" Of that, {amount(pilot.money_alone, currency)} needs no partner."
    text += f" The plan fits the highest load of {count(pilot.nights, 'night')}{margin}."
    return count(pilot.sleeping_sites, "site"), f"in a pilot {who}", text


def _customers(advice: Advice) -> tuple[str, str, str]:
    pilot, sharing = advice.customers
    full = "full sharing" if advice.partners else "the all-day plan"
    if not _is_noticed(pilot):
        if not _is_noticed(sharing):
            return "Nothing", "changes for them", "None of our stations sleeps whole or hosts."
        text = f"The pilot moves none of our users. Under {full}, {_effects(sharing)}"
        return "Nothing", "in the pilot", text
    text = f"In the pilot's hours, {_effects(pilot)}"
    if advice.partners:
        text += f" Under full sharing, rivals carry {share(sharing.rivals_percent)}"
        if sharing.own_hosts:
            loss = whole_percent(sharing.own_hosts.mean_loss_percent)
            text += f", and users lose {loss} where we host"
        text += "."
    if pilot.ground:
        # Speed would mislead as the headline: it can rise severalfold where hosts wake bands.
        weaker = whole_percent(pilot.ground.weaker_signal_percent)
        return weaker, "of the sleeping ground gets a clearly weaker signal", text
    return share(pilot.moved_percent), "of our traffic moves in the pilot", text


def _is_noticed(impact: CustomerImpact) -> bool:
    return bool(impact.moved_percent or impact.own_hosts or impact.ground)


def _effects(impact: CustomerImpact) -> str:
    """Return sentences on one plan's effects. The first follows words that name the plan."""
    if impact.rivals_percent:
        texts = [f"rivals carry {share(impact.rivals_percent)} of our traffic."]
    else:
        texts = ["all our traffic stays on our own network."]
    if impact.ground:
        speed = impact.ground.speed_mbps
        texts.append(
            f"Where our stations sleep, the median speed goes from {number(speed.before.median, 0)}"
            f" to {number(speed.after.median, 0)} Mbit/s, and the slowest 5% from"
            f" {number(speed.before.worst_5, 1)} to {number(speed.after.worst_5, 1)}."
        )
        hosts = filter(None, (impact.own_hosts, impact.partner_hosts))
        if speed.after.median > speed.before.median and any(each.faster_percent for each in hosts):
            texts.append("That rise comes from bands that hosts wake.")
    if impact.own_hosts:
        loss = whole_percent(impact.own_hosts.mean_loss_percent)
        texts.append(f"Where we host, our users lose {loss} of their speed.")
    if impact.roaming_failure and impact.rivals_percent:
        km2 = number(impact.roaming_failure.km2, 2)
        texts.append(f"If roaming failed, {km2} km² would have no service.")
    return " ".join(texts)


def _ranges(advice: Advice, currency: str) -> tuple[str, str, str]:
    ranges, later = advice.ranges, ""
    if (nights := advice.pilot.later_nights) and advice.pilot.sleeping_sites:
        harm = "keeps every load limit"
        if over := nights.station_hours_over_max_load:
            harm = f"overloads hosts {share(100 * over / nights.station_hours)} of the time"
            harm += ": widen the margin"
        later = (
            " On later nights, a pilot chosen from earlier ones saves"
            f" {amount(nights.money, currency)} a year, and {harm}."
        )
    if ranges is None:
        text = (
            "The guessed inputs were not varied, and they can move the saving several times over."
        )
        return "Not tested", "the ranges were left out", text + later
    low, high = ranges.gain if can_gain(ranges) else ranges.total
    beside = "a year from sharing" if can_gain(ranges) else "a year against all on"
    text = f"Each guessed input was varied by itself. {ranges.measure_first}"
    figure = amount(low) if amount(low) == amount(high) else f"{amount(low)} to {amount(high)}"
    return figure, f"{currency} {beside}", text + later
