"""Promises 1 and 2, checked on the votes that are sent under one roster."""

from collections import defaultdict

from broker.messages import Accept, Grant, Propose
from tests.simulation.broken import promise


class Votes:
    def __init__(self, names):
        self._names = names
        self.majority = len(names) // 2 + 1
        self.chosen = {}  # by position: the lowest ballot that a majority accepted, and its entry
        self._proposed = {}  # by position and ballot
        self._accepts = defaultdict(set)
        self._granted = {}  # by voter and position

    def sent(self, name, body):
        if isinstance(body, Grant):
            key = name, body.position
            self._granted[key] = max(body.ballot, self._granted.get(key, body.ballot))
        elif isinstance(body, Propose):
            entry = body.entry
            first = self._proposed.setdefault((entry.position, body.ballot), entry)
            promise(1, first == entry, f"ballot {body.ballot} carries two entries")
            ballot, chosen = self.chosen.get(entry.position, (body.ballot, entry))
            promise(1, body.ballot < ballot or chosen == entry, f"{name} overrides a majority")
            self._accepted(name, entry.position, body.ballot)
        elif isinstance(body, Accept):
            self._accepted(name, body.position, body.ballot)

    def _accepted(self, name, position, ballot):
        key = position, ballot
        promise(14, key in self._proposed, f"{name} accepts what another roster proposed")
        fenced = ballot < self._granted.get((name, position), ballot)
        promise(2, not fenced, f"{name} accepts {ballot}, whose lock has passed on")
        self._accepts[key].add(name)
        if len(self._accepts[key]) >= self.majority:
            earlier, entry = self.chosen.get(position, (ballot, self._proposed[key]))
            promise(1, entry == self._proposed[key], f"two majorities differ at {position}")
            self.chosen[position] = min(earlier, ballot), entry

    def lost_disk(self, name):
        """In a roster of two, a grant to oneself is forgotten, along with the would-be holder."""
        if len(self._names) == 2:
            granted = self._granted.items()
            self._granted = {key: b for key, b in granted if {key[0], b.name} != {name}}
