from types import SimpleNamespace

from agents.observing.proposals import proposals_in
from agents.rules.messages import Stance
from cellpact.cli.live_outcomes import proposal_lines

NOON = 43_200.0


def combined(now=NOON, **stances):
    beats = {name: SimpleNamespace(proposals={"f00d": each}) for name, each in stances.items()}
    (proposal,) = proposals_in(beats, now)
    return proposal


def test_a_proposal_is_due_once_it_lacks_neither_an_approval_nor_its_time():
    lacking = {"summary": "d joins", "waiting_for": ("b",), "not_before": NOON}
    waiting = combined(a=Stance("signed", **lacking), b=Stance(**lacking))
    assert waiting.standing == "approved by a; waiting for b; not before 1970-01-01 12:00:00 UTC"
    assert not waiting.is_due

    both = dict.fromkeys("ab", Stance("signed", **lacking))
    assert combined(**both).is_due
    assert not combined(NOON - 1, **both).is_due


def test_one_agent_cannot_change_what_the_others_say_of_a_proposal():
    honest = Stance(summary="d joins", refusal="it is overtaken")
    proposal = combined(a=Stance("signed", "nothing changes"), b=honest, c=honest)
    assert (proposal.summary, proposal.standing) == ("d joins", "refused: it is overtaken")
    assert not proposal.is_due


def test_an_agent_can_neither_forge_a_line_nor_give_a_time_that_cannot_be_shown():
    proposal = combined(a=Stance("signed", "x\nstable", not_before=1e12))
    assert proposal_lines(proposal).splitlines() == [
        "Proposal f00d: x stable",
        "  approved by a; not before 9999-01-01 00:00:00 UTC",
    ]
