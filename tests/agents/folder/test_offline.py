import json
from contextlib import closing

import pytest

import scenarios
from agents.folder.offline import adopt_offline
from agents.ledger.entries import DECLARATION, Declaration
from agents.ledger.receipts import CHARGE, Charge, Price, Rates, Receipt
from agents.ledger.succession import OFFLINE_BALLOT
from broker.evidence import fork_between
from broker.ledger import Ballot, Certified, Entry
from broker.lock import Vote
from broker.store import Store, StoreBusyError


def chain(length, payload, entries=()):
    entries = list(entries)
    for position in range(len(entries), length):
        entry = Entry(position, entries[-1].entry.hash if entries else "here", payload)
        entries.append(Certified(entry, Ballot(1, "a"), {"a": "x"}))
    return entries


ENTRIES = chain(40, "old")


def ending_at(position, entries=ENTRIES):
    return Certified(Entry(position, entries[position - 1].entry.hash, "end"), OFFLINE_BALLOT, {})


@pytest.fixture
def store(tmp_path):
    """Entries 0 to 29 are in three archive files, and 30 to 39 in the database."""
    Store.create(tmp_path / "ledger.sqlite")
    with closing(Store(tmp_path / "ledger.sqlite")) as store:
        store.restore("here")
        store.append(ENTRIES)
        store.save(Vote(40, 3, Ballot(3, "a")))
        for first in (0, 10, 20):
            store.archive.write(ENTRIES[first : first + 10])
        store.drop_archived(30)
        yield store


@pytest.mark.parametrize("position", [5, 10, 15, 30, 35])
def test_what_lies_beyond_the_ending_is_kept_aside(store, position):
    proofs = (fork_between(ENTRIES[39], chain(40, "rival")[39]),)
    store.save_proofs(proofs)
    aside = adopt_offline(store, ending := ending_at(position))
    assert list(store.entries()) == [*ENTRIES[:position], ending]
    held, vote = store.restore("here")
    assert (held.complete, vote, store.proofs()) == (position + 1, Vote(position + 1), ())
    with closing(Store(aside / store.path.name, read_only=True)) as old:
        kept = {each.entry for each in [*old.entries(), *store.archive.entries(0, 30)]}
        assert kept == {each.entry for each in ENTRIES}
        assert (old.proofs(), old.vote().position) == (proofs, 40)

    later = chain(45, "new", [*ENTRIES[:position], ending])
    store.append(later[position + 1 :])
    store.archive.write(later[store.archived : 42])
    store.drop_archived(42)
    assert adopt_offline(store, ending) is None
    assert list(store.entries()) == later


def test_an_ending_after_the_newest_entry_sets_nothing_aside(store):
    assert adopt_offline(store, ending_at(40)) is None
    assert list(store.entries()) == [*ENTRIES, ending_at(40)]


def test_a_ledger_from_the_other_side_of_a_fork_gives_way_whole(store):
    ending = ending_at(35, chain(40, "rival"))
    assert adopt_offline(store, ending)
    assert list(store.entries()) == [ending]


def test_an_interrupted_adoption_can_be_repeated(store, monkeypatch):
    def full(_):
        raise StoreBusyError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(store, "_writing", full)
        with pytest.raises(StoreBusyError):
            adopt_offline(store, ending_at(15))
    aside = adopt_offline(store, ending_at(15))
    assert list(store.entries()) == [*ENTRIES[:15], ending_at(15)]
    with closing(Store(aside / store.path.name, read_only=True)) as old:
        assert list(old.entries(20)) == ENTRIES[20:]


def test_charges_for_entries_beyond_the_ending_are_dropped(store):
    stands, void = charges = tuple(
        Charge(1, 2, Receipt("b", 1, 2, Price(Rates(position, "hash", 0, 0, None), ())))
        for position in (34, 35)
    )
    operator = scenarios.load("paper-1").timeline().schedules[0].at(0)
    own = Declaration(operator, 7, 0, 0, 0, charges=charges)
    store.write_record("own", DECLARATION.dump_json(own).decode())
    store.save_note("receipts", json.dumps([[stands, void], {"b": 2}]))
    adopt_offline(store, ending_at(35))
    assert DECLARATION.validate_json(store.read_record("own")).charges == (stands,)
    kept, released = json.loads(store.notes()["receipts"])
    assert (list(map(CHARGE.validate_python, kept)), released) == ([stands], {"b": 2})
