"""What an audit makes of a ledger that passes through several rosters."""

import csv
import json
import shutil
from contextlib import closing
from dataclasses import replace

import pytest

from agents.folder.lineage import Lineage
from agents.ledger.entries import Filler
from agents.observing.audit import audited, investigate
from broker.evidence import fork_between
from broker.signing import Key
from broker.store import Store
from shared.errors import CellpactError
from tests.agents.pact import Pact
from tests.needs import cellpact


@pytest.fixture
def pact(tmp_path):
    return Pact(tmp_path)


def audit(pact, first=0):
    return [each.certified for each in audited(pact.path, Lineage(pact.directory, "no1"), first)]


def test_each_entry_passes_under_its_own_roster(pact):
    charge = pact.charge("no2", 0, 9)
    endings = [pact.amend(new_key="no2", approvers=["no2"])]
    pact.declare(no1={"charges": (charge,)})
    endings.append(pact.amend("no1", "no2", "no3", "no4"))
    pact.settle()
    endings.append(pact.amend("no1", "no4", offline=True))
    pact.settle()
    positions = [each.entry.position for each in endings]
    for first in (0, *positions, positions[1] + 1):
        assert audit(pact, first) == pact.entries[first:]

    history = pact.directory / "history.csv"
    options = ["no1", "--dir", pact.directory, "--against", pact.path]
    found = json.loads(cellpact("audit", *options, "--json", "--csv", history).stdout)
    assert (found["rosters"], found["offline"]) == (4, positions[-1:])
    assert found["compared"] == found["version"] == len(pact.entries)
    with history.open(encoding="utf-8-sig") as file:
        members = {}
        for row in csv.DictReader(file):
            members.setdefault(row["roster"], set()).add(row["operator"])
    assert members == {each.roster: set(each.keys) for each in pact.lineage.voters()}


@pytest.mark.parametrize(
    ("names", "change", "fault"),
    [
        (("no1", "no2", "no3", "no4"), {"approvers": ["no1", "no2"]}, "lacks the approval of no3"),
        ((), {"hold_seconds": 30, "approvers": ["no1", "no3"]}, "lacks the approval of no2"),
        (("no1", "no2"), {"approvers": ["no1"]}, "lacks the approval of"),
        ((), {"hold_seconds": 30, "predecessor": "0" * 32}, "cannot take over: it amends roster"),
        ((), {"hold_seconds": 30, "listed": (("no1", Key.generate().public),)}, "misstates the m"),
    ],
)
def test_an_ending_that_a_whole_quorum_vouched_for_is_examined_again(pact, names, change, fault):
    position = pact.amend(*names, **change).entry.position
    for first in (0, position):
        with pytest.raises(CellpactError, match=f"entry {position} is bad: .*{fault}"):
            audit(pact, first)


@pytest.mark.parametrize("offline", [False, True])
def test_an_ending_that_lacks_a_signature_fails(pact, offline):
    ending = pact.amend("no1", "no2", offline=offline)
    pact.store(replace(ending, accepts={"no1": ending.accepts["no1"]}))
    with pytest.raises(CellpactError, match=f"entry {ending.entry.position} is bad: a majority"):
        audit(pact)


def test_nothing_may_follow_an_ending_under_the_old_roster(pact):
    old = pact.roster
    position = pact.amend(hold_seconds=30).entry.position
    entry, pact.roster = pact.referee.write(pact.head, Filler("no1")), old
    pact.store(pact.certify(entry))
    with pytest.raises(CellpactError, match=f"under the roster that entry {position} ended"):
        audit(pact)


def test_a_ledger_that_goes_on_where_the_folder_holds_an_ending_fails(pact):
    rival = pact.certify(pact.referee.write(pact.head, Filler("no1")))
    pact.amend(hold_seconds=30)
    pact.store(rival)
    with pytest.raises(CellpactError, match="the folder of rosters holds another ending"):
        audit(pact)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "fault"),
    [
        (".toml", "hold_seconds = 30", "hold_seconds = 31", "has been changed"),
        (".ending.json", "no3", "no5", "is damaged"),
    ],
)
def test_an_edited_roster_or_ending_in_the_folder_fails(pact, suffix, old, new, fault):
    pact.amend(hold_seconds=30)
    edited = pact.lineage.folder / f"{pact.roster.hash}{suffix}"
    pact.amend(hold_seconds=60)
    edited.write_text(edited.read_text().replace(old, new))
    with pytest.raises(CellpactError, match=f"{edited.name} {fault}"):
        audit(pact)


def copy_with(pact, certified):
    """Return the path of a copy of the ledger, which goes on with this entry."""
    other = shutil.copytree(pact.path.parent, pact.directory / "no3") / pact.path.name
    with closing(Store(other)) as store:
        store.append([certified])
    return other


def test_a_fork_under_an_earlier_roster_is_proved_by_its_keys(pact):
    other = copy_with(pact, pact.certify(pact.referee.write(pact.head, Filler("no3"))))
    pact.amend(new_key="no2")
    pact.settle()
    proofs, _ = investigate(pact.roster.voters, pact.path, other)
    assert proofs.keys() == {"", "no1", "no2", "no3"}


def test_an_offline_ending_settles_a_stored_proof_and_parts_from_the_other_side(pact):
    fillers = [pact.certify(pact.referee.write(pact.head, Filler(n))) for n in ("no1", "no3")]
    with closing(Store(pact.path)) as store:
        store.save_proofs((fork_between(*fillers),))
    other = copy_with(pact, fillers[1])
    assert investigate(pact.roster.voters, pact.path, None)[0]
    position = pact.amend("no1", "no2", offline=True).entry.position
    assert not investigate(pact.roster.voters, pact.path, None)[0]
    with pytest.raises(CellpactError, match=f"part at entry {position}, .* signed offline"):
        investigate(pact.roster.voters, pact.path, other)
