import math
from types import SimpleNamespace

from agents.amending import outcome
from agents.amending.drafts import draft
from agents.folder.lineage import Lineage
from agents.observing.proposals import Proposed
from tests.agents.amending.conftest import card


async def test_a_member_is_not_said_to_lack_before_it_has_answered(pact, tmp_path, monkeypatch):
    monkeypatch.setattr(outcome, "_ANSWER_S", math.inf)
    proposed = draft(pact, "a", [card(tmp_path / "newcomer", "d")])
    views = [
        SimpleNamespace(
            answering=answering,
            proposals=[Proposed(proposed.hash, "", approved, ("b",), None, "", is_due=False)],
        )
        for answering, approved in [(("c",), ("c",)), (("a", "b", "c"), ("a", "c"))]
    ]

    async def news():
        views.pop(0)

    observer = SimpleNamespace(view=lambda: views[0], news=news, roster=proposed.current)
    found = await outcome._Watch(Lineage(pact, "c"), "c", ["c"], proposed, observer).run()
    assert found.waiting_for == ("b",)
