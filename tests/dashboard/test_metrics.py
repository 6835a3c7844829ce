from collections import Counter
from types import SimpleNamespace

from prometheus_client.parser import text_string_to_metric_families

from agents.ledger.entries import state_after
from agents.observing.observer import View
from agents.rules.messages import Counters
from cellpact.dashboard.metrics import Metrics


def test_each_metric_has_its_name_labels_and_value():
    names = ("a", "b")
    view = View(None, 7, state_after(None, names), "settling", "", ("a",), ("b",), ("a warning",))
    counters = Counters(
        solves=2, sent=3, lock_waits=4, lock_waited_s=0.5, refused={"stale-ballot": 6}
    )
    metrics = Metrics(
        SimpleNamespace(
            view=lambda: view,
            roster=SimpleNamespace(names=names),
            beats={"a": SimpleNamespace(counters=counters)},
            refused=Counter({"bad-signature": 8}),
        )
    )
    metrics.operators = [{"name": "a", "station_count": 5, "asleep": 1, "kw": None}]
    metrics.settle_seconds.observe(0.3)

    found = {
        (sample.name.removeprefix("cellpact_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(metrics.exposition().decode())
        for sample in family.samples
    }
    buckets = {key[1]: found.pop(key) for key in list(found) if key[0] == "settle_seconds_bucket"}
    assert (buckets["0.25"], buckets["0.5"], buckets["+Inf"]) == (0, 1, 1)
    assert {key: value for key, value in found.items() if value} == {
        ("condition", "settling"): 1,
        ("warnings",): 1,
        ("ledger_entries",): 7,
        ("operator_up", "a"): 1,
        ("stations", "a"): 5,
        ("stations_asleep", "a"): 1,
        ("solves_total", "a"): 2,
        ("messages_sent_total", "a"): 3,
        ("lock_waits_total", "a"): 4,
        ("lock_wait_seconds_total", "a"): 0.5,
        ("refused_messages_total", "a", "stale-ballot"): 6,
        ("observer_refused_messages_total", "bad-signature"): 8,
        ("settle_seconds_count",): 1,
        ("settle_seconds_sum",): 0.3,
    }
