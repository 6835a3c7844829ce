"""Cluster folders with cells: their format, and the limit on the size of their messages."""

from dataclasses import replace

import pytest

import scenarios
from agents.folder import versioned
from agents.folder.enrolment import assemble_roster, enrol, init_cluster
from agents.folder.private import identity_of
from agents.folder.public import read_roster
from agents.ledger.entries import (
    DECLARATION,
    MAX_SPANS,
    RECORD,
    Declaration,
    Declarations,
    Rates,
    Record,
    Signed,
    Span,
    State,
)
from agents.rules.messages import CODEC, Command
from broker.envelope import Sealer
from broker.ledger import Ballot, Entry
from broker.messages import Propose
from scenarios.radio import Site
from shared.commands import Carried, StationCommand
from shared.errors import InputError
from shared.network_model import message_sizes
from shared.network_model.area import AreaPlan
from shared.network_model.model import NetworkModel
from shared.network_model.network import Cell
from shared.network_model.schedule import NetworkOperator
from tests.needs import CASES
from tests.shared.network_model.plain_cells import random_cells

LONGEST_FLOAT = 1.2345678901234567e-5


def timeline(case):
    return scenarios.load(CASES / f"{case}.toml").timeline()


def formats(folder):
    traffic = versioned.read_json(folder / "a" / "traffic.json")
    return versioned.read_toml(folder / "roster.toml")["format"], traffic["format"]


def test_only_files_with_cells_state_the_newest_format(tmp_path):
    init_cluster(tmp_path / "cells", timeline("cells-wake"))
    init_cluster(tmp_path / "sites", timeline("network-group"))
    assert (formats(tmp_path / "cells"), formats(tmp_path / "sites")) == ((4, 4), (3, 2))
    assert not init_cluster(tmp_path / "cells", timeline("cells-wake"))


def test_cards_carry_written_cells_into_the_roster(tmp_path):
    given = timeline("cells-wake")
    cards = [enrol(tmp_path, given, name, wall_clock=False) for name in "ab"]
    roster = assemble_roster(tmp_path, cards)
    assert (roster.model, formats(tmp_path)) == (given.model, (4, 4))
    assert identity_of(tmp_path, roster, "a").traffic.schedule == given.schedules[0]
    written = cards[0].read_bytes()
    assert enrol(tmp_path, given, "a", wall_clock=False).read_bytes() == written


def test_cards_carry_sectors_into_the_roster(tmp_path):
    given, cells = timeline("cells-wake"), (Cell("low", 10, 0.3, 0.2, 0.1),)

    def card(folder, name, **keys):
        site = Site(f"{name}1", (4.83, 45.76 + 0.001 * (name == "b")), 0.3, 0.2, 0.1, 0.8, **keys)
        return enrol(tmp_path / folder, given, name, wall_clock=False, sites=[site])

    cards = [card("mixed", "a", cells=cells, azimuth_deg=120), card("mixed", "b")]
    assert [versioned.read_toml(each)["format"] for each in cards] == [4, 3]
    assemble_roster(tmp_path / "mixed", cards)
    first = read_roster(tmp_path / "mixed").model.network.stations[0]
    assert (first.cells, first.azimuth_deg, formats(tmp_path / "mixed")) == (cells, 120, (4, 4))


def awkward_network(size):
    """Names with quotes and backslashes grow most in JSON."""
    network = random_cells(0, size, 2, area_size=32)[0]
    stations = (
        replace(
            s, name=f'"é{s.name}', cells=tuple(replace(c, name=f'"\\{c.name}') for c in s.cells)
        )
        for s in network.stations
    )
    return replace(network, stations=tuple(stations))


def sealed_size(body):
    """Return the bytes of a message, less those that it takes with nothing in it."""
    return len(Sealer(CODEC, "").seal(body)) - len(Sealer(CODEC, "").seal(Command(0, True, 0, ())))


def test_the_fullest_command_is_within_its_bound():
    network = awkward_network(200)
    carries = [[] for _ in network.stations]
    for guest in network.stations:
        for number, patch in enumerate(guest.patches):
            for host, _ in patch.stand_ins:
                owner = network.operators[guest.operator]
                carries[host].append(Carried(owner, guest.name, number, LONGEST_FLOAT))
    told = [
        StationCommand(each.name, False, (), tuple(carried), each.cells_at(0))
        for each, carried in zip(network.stations, carries, strict=True)
    ]
    size = max(
        sealed_size(Command(0, True, 0, tuple(told[own.start : own.stop]))) for own in network.owned
    )
    assert size <= message_sizes.largest_command(network) < 1.2 * size


def fullest_declaration(network, name):
    own, most = network.stations_of(name), 2**53 - 1
    cells = [cell for station in own for cell in station.cells]
    keys = [f"load.{each.name}" for each in (*cells, *own)][:600]
    operator = NetworkOperator(name, (LONGEST_FLOAT,) * len(cells), tuple(range(len(own))))
    rates = Rates(most, "f" * 16, *[-LONGEST_FLOAT] * 3)
    declaration = Declaration(
        operator,
        *(most, most, LONGEST_FLOAT, most, "f" * 64, dict.fromkeys(keys, LONGEST_FLOAT)),
        spans=(Span(LONGEST_FLOAT, LONGEST_FLOAT, rates),) * MAX_SPANS,
    )
    return DECLARATION.validate_python(declaration)


def test_the_fullest_entry_is_within_its_bound():
    network = awkward_network(600)
    declared = {name: fullest_declaration(network, name) for name in network.operators}
    plan = tuple(
        AreaPlan(
            area.number,
            tuple(range(len(area))),
            tuple(range(len(area.host))),
            (LONGEST_FLOAT,) * len(area.host),
            (16,) * len(area),
        )
        for area in NetworkModel(network).arrays.areas(network.everyone).values()
    )
    known = {name: replace(each, spans=()) for name, each in declared.items()}
    evidence = Declarations(tuple(Signed(each, "s" * 88) for each in declared.values()))
    payload = RECORD.dump_json(Record(evidence, State(known, {}, (network.operators,), (plan,))))
    size = sealed_size(Propose(Ballot(0, ""), Entry(0, "", payload.decode())))
    assert size <= message_sizes.largest_entry(network) < 2 * size


def test_an_entry_with_every_station_down_and_kept_on_is_within_the_bound():
    whole = awkward_network(3000)
    network = replace(whole, stations=tuple(replace(s, patches=()) for s in whole.stations))
    declared = {}
    for name in network.operators:
        own = network.stations_of(name)
        lasting = {f"{kind}.{each.name}": 1.0 for each in own for kind in ("down", "keep_on")}
        fullest, places = fullest_declaration(network, name), tuple(range(len(own)))
        declared[name] = replace(fullest, lasting=lasting, only_reported=places)
    evidence = Declarations(tuple(Signed(each, "s" * 88) for each in declared.values()))
    payload = RECORD.dump_json(Record(evidence, State(declared, {}, (network.operators,), ((),))))
    size = sealed_size(Propose(Ballot(0, ""), Entry(0, "", payload.decode())))
    assert size <= message_sizes.largest_entry(network) < 1.5 * size


def test_a_network_whose_entries_might_not_fit_is_refused_before_any_file_is_written(tmp_path):
    network = awkward_network(3500)
    assert message_sizes.largest_entry(network) > message_sizes.MAX_BODY_BYTES
    large = replace(timeline("cells-wake"), model=NetworkModel(network))
    with pytest.raises(InputError, match="take a part of the map with `within`"):
        init_cluster(tmp_path, large)
    assert not list(tmp_path.iterdir())
