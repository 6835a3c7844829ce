import pytest

from agents.ledger.entries import Declarations, read_record
from agents.ledger.sentences import tell
from tests.agents.rules.parts import REFEREE, first_entry, signed_by


@pytest.mark.parametrize(
    ("lasting", "said"),
    [
        (["down.a", "keep_on.b"], "no1 declared keep_on.b=1"),
        ([], "no1 declared down.a=0"),
        ([f"down.{name}" for name in "abcdefghij"], "down.g=1 and 3 more"),
    ],
)
def test_lasting_events_are_told_when_they_begin_and_end(lasting, said):
    first = first_entry(lasting={"down.a": 1.0})
    signed = signed_by("no1", 2, lasting=dict.fromkeys(lasting, 1.0))
    entry = REFEREE.write(first, Declarations((signed,)))
    assert tell(entry, read_record(first).state).endswith(said)
