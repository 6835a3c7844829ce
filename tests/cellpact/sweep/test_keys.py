"""A varied key gives what the same change to the file would."""

import pytest

import cellpact as api
import scenarios.lazy_network
from cellpact.sweep import running
from tests.cellpact.markets import PREMIUM, STATION, market, operator, traced
from tests.cellpact.networks import daily, street


def plain(a=(), b=(), **keys):
    first = operator("a", **{"load": daily(0.2, 0.4), **dict(a)})
    return market(first, operator("b", **{"users": 2, **dict(b)}), **{"step_hours": 24} | keys)


def zoned(load=0.2, revenue=0.09, **second):
    stations = [STATION | {"name": "s1"}, STATION | {"name": "s2"} | second]
    zones = {"north": {"load": load}, "south": {"load": 0.9}}
    own = {"premium": {"revenue_per_hour": revenue}}
    return market(operator("a", stations=stations, zones=zones, classes=own))


def network(b1=(), b2=(), a1=()):
    data = street(0.1, 0.4)
    stations = [station for each in data["operators"] for station in each["stations"]]
    for station, keys in zip(stations, (a1, b1, b2), strict=True):
        station.update(keys)
    return data


SLEEP, LOAD_KW = {"sleep_kw": 0.3}, {"load_kw": 0.1}
CHANGES = [
    (plain(), {"step_hours": 6}, plain(step_hours=6)),
    (plain(), {"max_coalition_size": 1}, plain(max_coalition_size=1)),
    (plain(), SLEEP, plain(SLEEP, SLEEP)),
    (plain(), {"b.price_per_kwh": 0.3}, plain(b={"price_per_kwh": 0.3})),
    (plain(), {"b.sleep_kw": 0.1, **SLEEP}, plain(SLEEP, {"sleep_kw": 0.1})),
    (plain(), {"b.users.premium": 7}, plain(b={"users": 7})),
    (plain(), {"b.load": 0.7}, plain(b={"users": 7})),
    (plain(), {"traffic": 2}, plain({"load": daily(0.4, 0.8)}, {"users": 4})),
    (plain(), {"b.traffic": 2}, plain(b={"users": 4})),
    (plain(), {"load.peak": 0.8}, plain({"load": daily(0.4, 0.8)})),
    (plain(), {"classes.premium.rate_mbps": 5}, plain(classes=[PREMIUM | {"rate_mbps": 5}])),
    (zoned(), {"revenue_per_hour": 0.2}, zoned(revenue=0.2)),
    (zoned(), {"a.s2.static_kw": 0.1}, zoned(static_kw=0.1)),
    (zoned(), {"a.load.north": 0.6}, zoned(load=0.6)),
    (network(), LOAD_KW, network(LOAD_KW, LOAD_KW, LOAD_KW)),
    (network(), {"birch.b2.load_kw": 0.1}, network(b2=LOAD_KW)),
    (network(), {"amber.never_sleep": True}, network(a1={"never_sleep": True})),
    (network(), {"birch.traffic": 2}, network({"load": 0.6}, {"load": 0.6})),
]


@pytest.mark.parametrize(("before", "settings", "after"), CHANGES, ids=[str(c[1]) for c in CHANGES])
def test_a_key_changes_what_the_file_would(before, settings, after):
    scenario = api.build_scenario(before)
    sweep = api.run_sweep(scenario, {key: [value] for key, value in settings.items()})
    (run,), expected = sweep.to_dict()["runs"], api.run_study(api.build_scenario(after)).to_dict()
    assert run["settings"] == settings
    assert run["total"] == pytest.approx(expected["total"])
    assert run["total"] != pytest.approx(api.run_study(scenario).to_dict()["total"])


def test_patches_are_derived_once_for_each_set_of_radio_keys(tmp_path, monkeypatch):
    rows = ["operator,site,longitude,latitude,sleep_kw", "a,1,2,48,0.1", "b,2,2.0001,48,0.1"]
    (tmp_path / "sites.csv").write_text("\n".join(rows))
    keys = {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0, "static_kw": 1, "load_kw": 0}
    operators = [keys | {"name": name, "load": 0.1} for name in "ab"]
    data = {"model": "network", "sites": {"file": "sites.csv"}, "operators": operators}
    heights, derive = [], scenarios.lazy_network.derive_network

    def counted(sites, *more):
        heights.append(sites["a"][0].radio.height_m)
        return derive(sites, *more)

    monkeypatch.setattr(scenarios.lazy_network, "derive_network", counted)
    vary = {"sleep_kw": [0.2, 0.5], "height_m": [20, 30]}
    sweep = api.run_sweep(api.build_scenario(data, tmp_path), vary, seeds=2, noise=0.1)
    assert heights == [20, 30]
    assert [row["kwh"] for row in sweep.run_rows()] == pytest.approx([1.2] * 4 + [1.5] * 4)


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({"sleep_kwh": [0]}, {}, "did you mean 'sleep_kw'"),
        ({"b.price": [0]}, {}, "no key 'b.price'"),
        ({"sleep_kw": [0, 9]}, {}, "with sleep_kw=9: .* more than its static_kw"),
        ({"payoff": ["chi", "fair"]}, {}, "with payoff=fair"),
        ({"step_hours": [1, 1e-5]}, {}, "take a longer step"),
        ({"step_hours": [0.001]}, {"seeds": 300}, "stations times slots"),
        ({"traffic": [1, -1]}, {}, "traffic must be from 0"),
        ({"traffic": [1, 100], "rate_mbps": [0.01]}, {}, "users of one class"),
        ({"load": [0.1], "load.peak": [0.5]}, {}, "has no effect"),
        ({"margin": [0]}, {}, "choose one too"),
        ({"forecast": ["day", "week"]}, {}, "needs two weeks"),
        ({"step_hours": [1]}, {"step_hours": 2}, "both varied and given"),
        ({"traffic": [1, 1.0]}, {}, "twice"),
        ({"traffic": []}, {}, "from 1 to 1,000 values"),
        ({"traffic": range(10**12)}, {}, "from 1 to 1,000 values"),
        ({"payoff": "chi"}, {}, "a list of values"),
        ({"traffic": range(40), "share": range(1, 41)}, {}, "1,600 settings"),
        ({}, {}, "nothing to sweep"),
        ({}, {"seeds": 0}, "seeds must be"),
        ({}, {"seeds": 3, "noise": 10}, "noise must be"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(vary, options, words, tmp_path, monkeypatch):
    monkeypatch.delattr(running, "sweep")
    with pytest.raises(api.InputError, match=words):
        api.run_sweep(api.build_scenario(plain()), vary, folder=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_trace_that_changed_after_loading_is_refused(tmp_path):
    scenario = api.load_scenario(traced(tmp_path, {"a": [0.1, 0.2, 0.3]}))
    traced(tmp_path, {"a": [0.1, 0.2, 0.9]})
    with pytest.raises(api.InputError, match=r"traffic\.csv has changed"):
        api.run_sweep(scenario, {"sleep_kw": [0.1]})
