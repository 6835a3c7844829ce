"""Which entries a voter accepts. no1 and no2 gain by sharing; no3 is too busy to help."""

from dataclasses import replace

import pytest

from agents.ledger.entries import (
    RECORD,
    Declaration,
    Declarations,
    Reinstatement,
    Reset,
    Shift,
    Signed,
    Suspension,
    read_record,
)
from agents.ledger.referee import InvalidEntryError, Referee
from shared.paper_model.plans import Attachment, StationPlan
from tests.simulation.cast import CheapKey, roster_of, traffic_of

ROSTER = roster_of(3)


def sign(name, statement):
    return ROSTER.voters.sign(CheapKey(ROSTER.voters.keys[name]), statement)


def declared(name, load, *, version=1, signer=None, rejoins=None):
    operator = traffic_of(name, [load]).schedule.at(0)
    declaration = Declaration(operator, version, 0, 0.0, 0, rejoins=rejoins)
    return Signed(declaration, sign(signer or name, declaration.statement))


def shift(previous, mover, target, gain=0.0, signer=None):
    unsigned = Shift(mover, target, gain)
    return replace(unsigned, signature=sign(signer or mover, unsigned.statement(previous.hash)))


def statements(previous, claim, *names):
    return {name: sign(name, f"{claim}/{previous.hash}") for name in names}


def edited(entry, evidence=None, **state):
    record = read_record(entry)
    record = replace(
        record, evidence=evidence or record.evidence, state=replace(record.state, **state)
    )
    return replace(entry, payload=RECORD.dump_json(record).decode())


AUTHOR = Referee(ROSTER)
FIRST = AUTHOR.write(
    None, Declarations((declared("no1", 0.3), declared("no2", 0.3), declared("no3", 1.0)))
)
GAIN = AUTHOR.look(read_record(FIRST).state, "no1", ()).gain
JOINED = AUTHOR.write(FIRST, shift(FIRST, "no1", ("no2",), GAIN))
SUSPENDED = AUTHOR.write(JOINED, Suspension("no2", statements(JOINED, "lost/no2", "no1", "no3")))
BOTH = (Attachment(0, 0, 3), Attachment(1, 0, 3))
ASLEEP = StationPlan(False)


def check(previous, entry):
    Referee(ROSTER).check(previous, entry)


def with_plan(*stations):
    return edited(JOINED, plans=(stations, read_record(JOINED).state.plans[1]))


def test_a_gain_is_half_a_station_less_the_fee():
    assert pytest.approx(0.12 * 0.551 / 2 - 0.01) == GAIN
    assert read_record(JOINED).state.partition == (("no1", "no2"), ("no3",))


def test_either_of_two_optimal_plans_is_accepted():
    plans = {with_plan(StationPlan(True, BOTH), ASLEEP), with_plan(ASLEEP, StationPlan(True, BOTH))}
    assert JOINED in plans
    for entry in plans:
        check(FIRST, entry)


def test_a_suspended_operator_stands_alone_until_it_answers_its_suspension():
    assert read_record(SUSPENDED).state.partition == (("no1",), ("no2",), ("no3",))
    heard = statements(SUSPENDED, "heard/no2", "no1", "no2")
    back = AUTHOR.write(SUSPENDED, Reinstatement(declared("no2", 0.3, version=2, rejoins=2), heard))
    check(SUSPENDED, back)
    assert not read_record(back).state.suspended


@pytest.mark.parametrize(
    ("previous", "evidence", "fault"),
    [
        (FIRST, shift(FIRST, "no1", ("no3",)), "no gain"),
        (JOINED, shift(JOINED, "no1", ()), "no gain"),
        (FIRST, shift(FIRST, "no1", ("no2",), GAIN, signer="no2"), "not signed by the operator"),
        (FIRST, shift(JOINED, "no1", ("no2",), GAIN), "not signed by the operator"),
        (FIRST, shift(FIRST, "no1", ("no2",), 2 * GAIN), "misstates"),
        (FIRST, shift(FIRST, "no1", ("no2", "no3")), "may not join"),
        (SUSPENDED, shift(SUSPENDED, "no1", ("no2",), GAIN), "may not join"),
        (FIRST, Declarations((declared("no1", 0.5, version=2, signer="no2"),)), "not signed"),
        (FIRST, Declarations((declared("no1", 0.5),)), "not new"),
        (SUSPENDED, Declarations((declared("no2", 0.5, version=2),)), "suspended operator"),
        (FIRST, Suspension("no2", statements(FIRST, "lost/no2", "no1")), "majority"),
        (FIRST, Suspension("no2", statements(JOINED, "lost/no2", "no1", "no3")), "majority"),
        (SUSPENDED, Reinstatement(declared("no2", 0.3, version=2), {}), "name the operator's"),
        (SUSPENDED, Reinstatement(declared("no2", 0.3, version=2, rejoins=2), {}), "majority"),
        (JOINED, Reset("cycle"), "no cycle"),
        (JOINED, Reset("undefined", operator="no1"), "every payoff is defined"),
        (JOINED, Reset("deadline", statements(JOINED, "deadline", "no1")), "majority"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_evidence_is_refused(previous, evidence, fault):
    entry = replace(previous, position=previous.position + 1, previous=previous.hash)
    with pytest.raises(InvalidEntryError, match=fault):
        check(previous, edited(entry, evidence))


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        (replace(JOINED, previous="elsewhere"), "does not follow"),
        (replace(JOINED, payload="{}"), "not an entry"),
        (edited(JOINED, partition=(("no1", "no2", "no3"),)), "not what follows"),
        (edited(JOINED, suspended={"no3": 1}), "not what follows"),
        (edited(JOINED, plans=(read_record(JOINED).state.plans[0], (ASLEEP,))), "did not change"),
        (with_plan(StationPlan(True, BOTH[:1]), StationPlan(True, BOTH[1:])), "the optimum is"),
        (with_plan(StationPlan(False, BOTH), ASLEEP), "without a running station"),
        (with_plan(StationPlan(True, BOTH[:1]), ASLEEP), "without a running station"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_state_is_refused(entry, fault):
    with pytest.raises(InvalidEntryError, match=fault):
        check(FIRST, entry)
