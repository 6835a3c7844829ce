import json
from contextlib import closing
from dataclasses import replace

import pytest

from agents.amending.drafts import approve, draft
from agents.amending.offline import read_round, signing
from agents.folder.lineage import Lineage
from agents.folder.offline import pledge
from agents.folder.private import LEDGER_FILE, RECOVERING, read_key, sole_use
from agents.folder.public import read_roster
from agents.ledger.entries import RECORD, Filler, Record, state_after
from agents.ledger.succession import successors
from broker.evidence import fork_between
from broker.ledger import Ballot, Certified, Entry, acceptance
from broker.store import Store
from shared.errors import InputError


def opened(pact, name):
    return closing(Store(pact / name / LEDGER_FILE))


def give(pact, name, letters):
    """Give an operator a ledger with one certified entry for each letter."""
    voters, ballot, entries = read_roster(pact).voters, Ballot(1, "c"), []
    filler = RECORD.dump_json(Record(Filler("c"), state_after(None, "abc"))).decode()
    for position, letter in enumerate(letters):
        payload = filler + " " * ord(letter)
        entry = Entry(position, entries[-1].entry.hash if entries else voters.cluster, payload)
        marks = {n: acceptance(entry, ballot).sign(voters, read_key(pact / n)) for n in (name, "c")}
        entries.append(Certified(entry, ballot, marks))
    with opened(pact, name) as store:
        store.append(entries)
    return entries


def sign(pact, name, path, last=None, without=("c",)):
    """Start a round or sign the one in the file, and adopt it if that completes it."""
    proposed = draft(pact, name, without=without)
    with signing(pact, name, proposed) as signer:
        if path.exists() and last is None:
            signer.check(passed := read_round(path), path)
        else:
            passed = signer.start(last)
        signed = signer.sign(passed, path)
        if successors(proposed.current.voters, signed.ending):
            signer.adopt(signed)
    return signed


@pytest.fixture
def path(tmp_path):
    return tmp_path / "successor.json"


def test_the_last_signer_moves_on_and_the_first_is_pledged(pact, path):
    give(pact, "a", "xyz")
    give(pact, "b", "xyzw")
    assert sign(pact, "a", path).last == 2
    first = read_roster(pact)
    assert pledge(Lineage(pact, "a"), first.hash).accepts.keys() == {"a"}
    ending = sign(pact, "b", path).ending
    assert Lineage(pact, "a").current().hash == first.hash
    assert Lineage(pact, "b").current().names == ("a", "b")
    with opened(pact, "b") as store:
        assert list(store.entries(3)) == [ending]


@pytest.mark.parametrize(("theirs", "common"), [("xy", 1), ("xqrstu", 0), ("qrst", -1), ("", -1)])
def test_a_signer_that_lacks_the_entry_is_told_the_last_common_one(pact, path, theirs, common):
    give(pact, "a", "xyzw")
    give(pact, "b", theirs)
    sign(pact, "a", path)
    with pytest.raises(InputError, match=f"--last {common},"):
        sign(pact, "b", path)
    assert not pledge(Lineage(pact, "b"), read_roster(pact).hash)
    sign(pact, "b", path, common)
    sign(pact, "a", path)
    assert Lineage(pact, "a").current().voters.first == common + 2


def test_the_default_is_the_last_entry_before_a_proven_fork(pact, path):
    own, other = give(pact, "a", "xyzw"), give(pact, "b", "xyq")
    with opened(pact, "a") as store:
        store.save_proofs((fork_between(own[2], other[2]),))
    with pytest.raises(InputError, match="from 0 to 1"):
        sign(pact, "a", path, 2)
    assert sign(pact, "a", path).last == 1


def test_a_signer_takes_no_other_successor_and_no_later_entry(pact, path):
    give(pact, "a", "xyz")
    signed = sign(pact, "a", path, 1)
    assert sign(pact, "a", path) == signed
    with pytest.raises(InputError, match="add --last 1"):
        sign(pact, "a", path, 2)
    with pytest.raises(InputError, match="signs no other"):
        sign(pact, "a", path, 0, without=["b", "c"])
    with pytest.raises(InputError, match="can approve no other"):
        approve(pact, ["a"], draft(pact, "a", without=["b"]))
    assert read_round(path) == signed


def test_only_a_stopped_member_that_stays_signs(pact, path):
    with sole_use(pact / "a"), pytest.raises(InputError, match="stop it before you sign"):
        sign(pact, "a", path)
    with pytest.raises(InputError, match="c is not one"):
        sign(pact, "c", path)
    assert not path.exists()


def test_a_recovering_member_signs_on_the_others_word_but_not_first(pact, path):
    give(pact, "a", "xyz")
    with opened(pact, "b") as store:
        store.write_record("standing", RECOVERING)
    with pytest.raises(InputError, match="sign first"):
        sign(pact, "b", path)
    sign(pact, "a", path)
    assert sign(pact, "b", path).last == 2


@pytest.mark.parametrize(
    "change",
    [
        lambda ending: replace(ending, accepts={}),
        lambda ending: replace(ending, accepts={"b": ending.accepts["a"]}),
        lambda ending: replace(ending, ballot=Ballot(1, "a")),
        lambda ending: replace(ending, entry=replace(ending.entry, position=1)),
        lambda ending: replace(ending, entry=replace(ending.entry, payload="{}")),
    ],
)
def test_a_changed_file_is_not_signed(pact, path, change):
    give(pact, "a", "xyz")
    give(pact, "b", "xyz")
    passed = sign(pact, "a", path)
    with (
        signing(pact, "b", draft(pact, "b", without=["c"])) as signer,
        pytest.raises(InputError, match="has been changed"),
    ):
        signer.check(replace(passed, ending=change(passed.ending)), path)


def test_a_file_of_a_later_release_asks_for_an_upgrade(pact, path):
    sign(pact, "a", path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    with pytest.raises(InputError, match="upgrade Cellpact"):
        read_round(path)
