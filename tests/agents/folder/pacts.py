"""Small clusters whose operators bring their own sites, and the steps of amending them."""

from dataclasses import replace

from agents.folder.amendments import roster_from_text, successor_text
from agents.folder.enrolment import assemble_roster
from agents.folder.packing import pack
from agents.folder.public import roster_text
from cellpact.cli.deploy import keygen
from scenarios.radio import Site
from shared.network_model.network import Network
from tests.cellpact import markets

NAMES = ("amber", "birch", "cedar")


def card(directory, name, sites=2, static_kw=0.55, new_key=False, timezone=None, **terms):
    """Run keygen on a row of sites, which lies a little to the north of the last operator's."""
    north = 45.76 + 0.0002 * (ord(name[0]) - ord("a"))
    rows = [f"{name[0]}{i},{4.83 + 0.004 * i},{north}" for i in range(1, sites + 1)]
    directory.mkdir(exist_ok=True)
    (directory / "sites.csv").write_text("\n".join(["site,longitude,latitude", *rows]))
    costs = {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01}
    own = {"name": name, "static_kw": static_kw, "load_kw": 0.5, "load": 0.2, **costs}
    scenario = {"model": "network", "sites": {"file": "sites.csv"}, "operators": [own], **terms}
    path = markets.save(directory / "own.toml", scenario)
    keygen(str(path), name, directory, timezone=timezone, new_key=new_key)
    return directory / f"{name}.card.toml"


def found(directory, names=NAMES, **terms):
    return assemble_roster(directory, [card(directory, name, **terms) for name in names])


def amended(current, *cards, without=(), not_before=None):
    return roster_from_text(successor_text(current, cards, without, not_before), "the successor")


def forged(roster, network=None, sites=None, **terms):
    """Return the roster as a dishonest proposer could rewrite it."""
    if network:
        terms["network"] = pack(Network, network)
    if sites:
        terms["operators"] = tuple(
            replace(each, sites=pack(tuple[Site, ...], sites[each.name]))
            for each in roster.terms.operators
        )
    return roster_from_text(roster_text(replace(roster.terms, **terms), 3), "the forgery")


def with_station(network, index, **figures):
    stations = list(network.stations)
    stations[index] = replace(stations[index], **figures)
    return replace(network, stations=tuple(stations))
