"""Writes a ledger through several rosters by hand, so that a test decides every signed figure."""

import sqlite3
from contextlib import closing
from dataclasses import replace

from agents.folder.lineage import Lineage
from agents.folder.private import LEDGER_FILE
from agents.folder.public import ROSTER_FILE, roster_from_text, roster_text
from agents.ledger.entries import (
    Declaration,
    Declarations,
    Signed,
    Succession,
    ending_claim,
    read_record,
)
from agents.ledger.receipts import Charge, Receipt, Span
from agents.ledger.referee import Referee
from agents.ledger.roster import Member, Terms
from agents.ledger.succession import (
    OFFLINE_BALLOT,
    approval,
    offline_ending,
    stayers,
    successors,
)
from broker.ledger import Ballot, Certified, acceptance
from broker.signing import Key
from broker.store import Store
from shared.game.rules import Rules
from tests.simulation.cast import SLOTS, traffic_of

BALLOT = Ballot(1, "no1")
EVERYONE = ("no1", "no2", "no3", "no4")


class Pact:
    """A cluster's folder with the ledger and rosters of no1, which hosts whoever joins it.

    It starts with no1, no2 and no3 in one coalition, and with all time up to 0 closed.
    """

    def __init__(self, directory, **terms):
        self.directory, self.path = directory, directory / "no1" / LEDGER_FILE
        self.keys = {name: Key.generate() for name in EVERYONE}
        self.entries, self.now, self._version = [], 0.0, 0
        self.path.parent.mkdir()
        Store.create(self.path)
        first = Terms(
            name="pact", currency="EUR", rules=Rules(), operators=self._members(), **terms
        )
        (directory / ROSTER_FILE).write_text(roster_text(first, 2))
        self.lineage = Lineage(directory, "no1")
        self.roster = self.lineage.public
        self.referee = Referee(self.roster)
        self.settle()

    def _members(self, names=EVERYONE[:3]):
        return tuple(Member(name, self.keys[name].public) for name in names)

    @property
    def head(self):
        return self.entries[-1].entry if self.entries else None

    def sign(self, name, statement):
        return self.roster.voters.sign(self.keys[name], statement)

    def certify(self, entry, ballot=BALLOT, signers=()):
        signed, voters = acceptance(entry, ballot), self.roster.voters
        marks = {name: signed.sign(voters, self.keys[name]) for name in signers or voters.keys}
        return Certified(entry, ballot, marks)

    def store(self, certified):
        """Put an entry in the ledger, in place of any at its position."""
        position = certified.entry.position
        self.entries[position : position + 1] = [certified]
        with closing(sqlite3.connect(self.path)) as db, db:
            db.execute("DELETE FROM entries WHERE position = ?", (position,))
        with closing(Store(self.path)) as store:
            store.append([certified])

    def commit(self, evidence):
        self.store(self.certify(self.referee.write(self.head, evidence)))

    def declare(self, **fields_by_name):
        """Commit a declaration of each named member, which closes the time up to now."""
        self._version += 1
        signed = []
        for name, fields in fields_by_name.items():
            price = 0.1 + 0.05 * EVERYONE.index(name)
            operator = traffic_of(name, [0.1] * SLOTS, price).schedule.at(0)
            new = Declaration(operator, self._version, 0, 0.0, 0, **{"closed": self.now} | fields)
            signed.append(Signed(new, self.sign(name, new.statement)))
        self.commit(Declarations(tuple(signed)))

    def settle(self):
        """Let all the members declare, and shift until none gains."""
        self.declare(**{name: {} for name in self.roster.names})
        while True:
            state = read_record(self.head).state
            shifts = (self.referee.look(state, name, ()) for name in self.roster.names)
            if not (shift := next(filter(None, shifts), None)):
                return
            signature = self.sign(shift.mover, shift.statement(self.head.hash))
            self.commit(replace(shift, signature=signature))

    def span(self, name, start, end):
        return Span(start, end, self.referee.price(self.head, name).rates)

    def charge(self, guest, start, end):
        """Return a charge on a receipt that the guest signs for the newest entry."""
        receipt = Receipt(guest, start, end, self.referee.price(self.head, guest))
        return Charge(start, end, receipt._replace(signature=self.sign(guest, receipt.statement)))

    def play(self, end, *, start=None, silent=()):
        """Let the members attest the time up to `end` under the newest entry, and close it."""
        start, self.now = self.now if start is None else start, end
        names = [name for name in self.roster.names if name not in silent]
        self.declare(**{name: {"spans": (self.span(name, start, end),)} for name in names})

    def amend(self, *names, new_key="", approvers=(), offline=False, listed=None, **terms):
        """End the roster. `listed` replaces the members that the ending itself names."""
        old = self.roster
        keys = self.keys | ({new_key: Key.generate()} if new_key else {})
        members = tuple(Member(name, keys[name].public) for name in names or old.names)
        terms = {"cluster": old.cluster, "predecessor": old.hash, "operators": members} | terms
        text = roster_text(replace(old.terms, **terms), 2)
        new = roster_from_text(text, "the successor")
        listed = listed or tuple(new.voters.keys.items())
        if offline:
            entry = offline_ending(old.voters, self.head, new.hash, listed, old.hold_seconds)
            ending = self.certify(entry, OFFLINE_BALLOT, stayers(old.voters, listed))
        else:
            approvals = {n: self.sign(n, approval(new.hash)) for n in approvers or old.names}
            evidence = Succession(new.hash, listed, approvals)
            claim = f"{ending_claim(evidence)}/{self.head.hash}"
            evidence = replace(evidence, statements={n: self.sign(n, claim) for n in old.names})
            ending = self.certify(self.referee.write(self.head, evidence))
        self.store(ending)
        self.lineage.add_roster(new.hash, text)
        self.lineage.add_ending(old.hash, ending)
        self.keys, self.roster = keys, replace(new, voters=successors(old.voters, ending))
        self.referee = Referee(self.roster)
        return ending
