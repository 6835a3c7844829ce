from dataclasses import replace

from agents.ledger.entries import state_after
from agents.rules.notices import Notices
from broker.evidence import EquivocationDetector
from tests.agents.rules.parts import VOTERS


def test_a_suspended_member_gets_a_warning_until_it_is_back():
    names, notices = tuple(VOTERS.keys), Notices(EquivocationDetector(VOTERS))
    state = state_after(None, names)
    (warning,) = notices.current(replace(state, suspended={names[1]: 4}), names, 0).values()
    assert warning.startswith(f"{names[1]} is suspended")
    assert notices.current(state, names, 0) == {}
