import pytest

from agents.ledger.entries import RECORD, Declaration, Declarations, Record, Signed, State
from agents.ledger.sentences import tell
from broker.ledger import Entry
from tests.shared.markets import paper_operators

(OPERATOR,) = paper_operators([2], [0.1])
MANY = [f"down.s{number:02}" for number in range(14)]


def declaration(keys, slot=0):
    return Declaration(OPERATOR, 1, slot, slot, 0, lasting=dict.fromkeys(keys, 1.0))


@pytest.mark.parametrize(
    ("old", "new", "slot", "news"),
    [
        ([], ["down.a.1"], 0, "a.1 down"),
        (["down.a", "keep_on.b"], ["down.a"], 0, "b no longer kept on"),
        (["down.a"], ["keep_on.a"], 0, "a no longer down and a kept on"),
        (["down.a"], ["down.a"], 1, "the traffic of hour 1"),
        ([], ["down.a"], 1, "the traffic of hour 1 and a down"),
        ([], MANY, 0, "s00, s01, s02, s03, s04, s05, s06, s07, s08, s09, s10, s11 and 2 more down"),
    ],
)
def test_a_lasting_event_is_told_when_it_begins_and_ends(old, new, slot, news):
    before = State({"no0": declaration(old)}, {}, (("no0",),), ())
    record = Record(Declarations((Signed(declaration(new, slot), ""),)), before)
    assert tell(Entry(1, "", RECORD.dump_json(record).decode()), before) == f"no0 declared {news}"
