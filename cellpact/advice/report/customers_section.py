"""The page's section on what the operator's customers would notice."""

from collections.abc import Callable, Iterator, Mapping

from cellpact.advice.customer_impact import (
    METHOD,
    NOTICEABLE_DB,
    BeforeAfter,
    CustomerImpact,
    HostImpact,
    WorstPlace,
)
from cellpact.reports import page
from cellpact.reports.page import tag
from cellpact.reports.wording import UNDEFINED, TextTable, number, share


def customer_parts(impacts: Mapping[str, CustomerImpact]) -> Iterator[str]:
    """Yield a table with a column for each of these plans, the worst places, and the method."""
    columns = [_figures(each) for each in impacts.values()]
    labels = dict.fromkeys(label for column in sorted(columns, key=len)[::-1] for label in column)
    rows = [[label, *(column.get(label, UNDEFINED) for column in columns)] for label in labels]
    yield page.table(TextTable(["While the plan runs", *impacts], rows))
    if notes := dict.fromkeys(note for each in impacts.values() for note in each.notes):
        yield page.notes(list(notes))
    for plan, impact in impacts.items():
        if impact.places:
            yield tag("h3", f"{plan}: the worst places")
            yield tag(
                "ul",
                *(tag("li", _with_position(each)) for each in impact.places),
            )
    yield tag("p", f"{METHOD} A negative loss is a gain.", class_="method")


def _with_position(place: WorstPlace) -> str:
    if place.position is None:
        return place.label
    longitude, latitude = place.position
    return f"{place.label} ({latitude:.4f}, {longitude:.4f})"


def _figures(impact: CustomerImpact) -> dict[str, str]:
    """Return one plan's figures by their labels. Those that it cannot have are left out."""
    figures = {
        "Our traffic that rivals carry (none before)": share(impact.rivals_percent),
        "Our traffic whose own station sleeps": share(impact.moved_percent),
    }
    if ground := impact.ground:
        figures["Ground whose own station sleeps, km²"] = number(ground.km2)
        figures |= _before_after("Signal there", "dBm", ground.signal_dbm, lambda x: number(x, 0))
        figures |= _before_after("Speed there", "Mbit/s", ground.speed_mbps, lambda x: number(x, 1))
        figures |= {
            f"Share of that ground that loses over {NOTICEABLE_DB:g} dB of signal": share(
                ground.weaker_signal_percent
            ),
            f"Share that loses over {NOTICEABLE_DB:g} dB of SINR (signal quality)": share(
                ground.lower_sinr_percent
            ),
            "Share that no running station reaches, with roaming": share(ground.unserved_percent),
        }
    figures |= _hosts("our hosts", impact.own_hosts)
    figures |= _hosts("partners' hosts", impact.partner_hosts)
    if failure := impact.roaming_failure:
        figures |= {
            "No service if roaming failed, km² on average": (
                f"{number(failure.km2)} ({share(failure.percent_of_ground)} of ours)"
            ),
            "No service if roaming failed, km² at worst": (
                f"{number(failure.peak_km2)} ({share(failure.peak_percent_of_ground)} of ours)"
            ),
        }
    return figures


def _before_after(
    what: str, unit: str, figure: BeforeAfter, show: Callable[[float], str]
) -> dict[str, str]:
    before, after = figure.before, figure.after
    return {
        f"{what}, median, {unit}": f"{show(before.median)} → {show(after.median)}",
        f"{what}, worst 5%, {unit}": f"{show(before.worst_5)} → {show(after.worst_5)}",
    }


def _hosts(whose: str, hosts: HostImpact | None) -> dict[str, str]:
    if hosts is None:
        return {}
    return {
        f"Speed that the own users of {whose} lose, mean": share(hosts.mean_loss_percent),
        f"Speed that the own users of {whose} lose, worst 5%": share(hosts.loss_percent.worst_5),
        f"Share of those users at {whose} who get faster": share(hosts.faster_percent),
    }
