"""One member lies. And proof that the checks on that can fail."""

import pytest

from agents.billing import attestations
from agents.rules.consensus import Alarms, Consensus
from agents.rules.stations.handover import Handover
from broker.evidence import DoubleVote
from tests.simulation.broken import BrokenPromiseError
from tests.simulation.liar import LyingWorld
from tests.simulation.test_seeds import confirmed_by_any_heartbeat
from tests.simulation.world import run_seeds

LIES = {"split", "forgotten vote", "hogged lock", "false accusation"}


def test_the_honest_are_covered_in_a_few_seeds():
    assert "split" in run_seeds(range(6), kind=LyingWorld)


@pytest.mark.slow
def test_the_honest_are_covered_and_never_accused_and_a_fork_comes_out():
    seen = run_seeds(range(80), kind=LyingWorld)
    assert seen.keys() >= LIES | {"fork proved", "double vote proved", "statements compared"}


def longest_word(heard, start, end, shares=attestations.Attestations.billable_spans):
    """Stretches each share to what any one member attests."""
    for share in shares(heard, start, end):
        spans = (s for n, r in share.rates.items() for s in heard.spans[n] if s.rates == r)
        yield share._replace(start=min(span.start for span in spans))


SABOTAGE = {
    "believing an accusation": ((DoubleVote, "holds", lambda self, voters: True), {"proof"}),
    "not comparing ledgers": (("broker.chain.fork_between", lambda one, other: None), {"proof"}),
    "keeping the proof to oneself": ((Alarms, "_send", lambda self, *_: None), {"proof"}),
    "going on after the proof": ((Consensus, "may_vote", property(lambda self: True)), {"proof"}),
    "billing one member's word": (
        (attestations.Attestations, "billable_spans", longest_word),
        {"billing"},
    ),
    "sleeping with no confirmation": (
        (Handover, "on_confirmations", confirmed_by_any_heartbeat),
        {9, 11},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SABOTAGE)
def test_a_broken_rule_is_caught(monkeypatch, name):
    patch, promises = SABOTAGE[name]
    monkeypatch.setattr(*patch)
    with pytest.raises(BrokenPromiseError) as caught:
        run_seeds(range(200), kind=LyingWorld)
    assert caught.value.number in promises
