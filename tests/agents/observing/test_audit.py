import csv
import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from itertools import groupby

import pytest

from agents.folder.lineage import Lineage
from agents.folder.private import LEDGER_FILE, read_key
from agents.folder.public import read_roster
from agents.observing.audit import audited
from broker.store import Store
from shared.errors import CellpactError
from tests.needs import cellpact


def rewrite(folder, position, change):
    """Change an entry as a forger would, who can mend the checksum."""
    path = folder / "a" / LEDGER_FILE
    with closing(Store(path)) as store:
        changed = change(next(store.entries(position)))
        with closing(sqlite3.connect(path)) as db, db:
            db.execute("DELETE FROM entries WHERE position = ?", (position,))
        store.append([changed] if changed else [])


def audit(folder):
    return list(audited(folder / "a" / LEDGER_FILE, Lineage(folder, "a")))


def with_payload(certified, old, new):
    assert old in certified.entry.payload
    payload = certified.entry.payload.replace(old, new, 1)
    return replace(certified, entry=replace(certified.entry, payload=payload))


def test_the_history_is_exported(folder):
    done = cellpact("audit", "a", "--dir", folder, "--json", "--csv", folder / "history.csv")
    with (folder / "history.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 3 * json.loads(done.stdout)["version"]
    for _, members in groupby(rows, lambda row: (row["version"], row["coalition"])):
        assert sum(float(row["transfer"]) for row in members) == pytest.approx(0, abs=1e-6)
    assert any(float(row["transfer"]) for row in rows)
    assert [rows[0]["stable"], rows[-1]["stable"]] == ["False", "True"]


def test_the_first_bad_entry_is_named_and_nothing_is_exported(folder):
    for position in (4, 2):
        rewrite(folder, position, lambda each: with_payload(each, '"users":3', '"users":2'))
    done = cellpact("audit", "a", "--dir", folder, "--csv", folder / "history.csv", expect=1)
    assert "entry 2 is bad: a majority did not sign it" in done.stderr
    assert not (folder / "history.csv").exists()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda each: None, "it is missing"),
        (lambda each: replace(each, accepts=dict([*each.accepts.items()][:1])), "a majority did"),
        (lambda each: replace(each, ballot=each.ballot._replace(counter=99)), "a majority did"),
    ],
)
def test_a_gap_or_a_weak_certificate_fails(folder, change, fault):
    rewrite(folder, 1, change)
    with pytest.raises(CellpactError, match=f"entry 1 is bad: {fault}"):
        audit(folder)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [('"gain":0.', '"gain":1.', "misstates its gain"), ('"on":false', '"on":true', "the optimum")],
)
def test_solving_again_catches_what_every_operator_signed(folder, old, new, fault):
    voters = read_roster(folder).voters

    def collude(certified):
        forged = with_payload(certified, old, new)
        accepts = {n: forged.acceptance.sign(voters, read_key(folder / n)) for n in voters.keys}
        return replace(forged, accepts=accepts)

    rewrite(folder, 1, collude)
    with pytest.raises(CellpactError, match=f"entry 1 is bad: .*{fault}"):
        audit(folder)
