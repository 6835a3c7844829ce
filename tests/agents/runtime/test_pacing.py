import time
from dataclasses import replace

import pytest

from agents.folder.lineage import Lineage
from agents.ledger.entries import RECORD, Record, Succession, state_after
from agents.runtime.pacing import OWN_CHANGES_PER_HOUR, own_changes, paced
from broker.ledger import Ballot, Certified, Entry
from tests.agents.rules.cluster import proposal
from tests.agents.rules.parts import NAMES, VOTERS

AT_THE_LIMIT = {"no1": [100.0 + minute * 60 for minute in range(OWN_CHANGES_PER_HOUR)]}


def test_an_own_change_past_the_limit_waits_until_the_oldest_is_an_hour_old():
    own = proposal(NAMES, ["no1"])
    assert paced(own, AT_THE_LIMIT).not_before == 3700
    assert paced(replace(own, not_before=9000), AT_THE_LIMIT).not_before == 9000
    assert paced(own, {"no1": AT_THE_LIMIT["no1"][1:]}) == own


@pytest.mark.parametrize(
    ("members", "approvers"), [(NAMES, ["no2"]), (NAMES, NAMES), (NAMES[1:], ["no1"])]
)
def test_the_others_changes_and_its_leaving_do_not_wait(members, approvers):
    assert paced(proposal(members, approvers), AT_THE_LIMIT).not_before is None


def test_only_recent_endings_with_one_approval_count(tmp_path):
    (tmp_path / "no1").mkdir()
    lineage, history = Lineage(tmp_path, "no1"), []
    for roster, approvers in {"a": ["no2"], "b": NAMES, "c": ["no2"]}.items():
        evidence = Succession("next", proposal(NAMES, ()).members, dict.fromkeys(approvers, ""))
        payload = RECORD.dump_json(Record(evidence, state_after(None, NAMES))).decode()
        lineage.add_ending(roster, Certified(Entry(0, "", payload), Ballot(1, "no1"), {}))
        history.append(replace(VOTERS, amended=roster))
    now = time.time() + 1
    assert {n: len(times) for n, times in own_changes(lineage, history, now).items()} == {"no2": 2}
    assert own_changes(lineage, history, now + 3600) == {}
