"""Clusters that commit 5598488 wrote open whole, and keep the one network that they agreed on."""

import csv
import json

import pytest

from agents.folder.lineage import Lineage
from agents.folder.private import LEDGER_FILE, identity_of
from agents.folder.public import read_roster
from agents.observing.audit import audited
from tests.agents.conftest import STORED, copy_of
from tests.cluster import PATIENCE_S, Cluster, Mosquitto
from tests.needs import cellpact

SIMULATED = ["v2", "v2-sites", "v2-patches"]
OWN = "v2-own-sites"
PRINTED = STORED / "v2-printed"
OWN_CLUSTER = "d172b28603647f0393fe19214f5c2e25"  # as that commit's `roster` printed it


def sound_entries(folder, name):
    sound = audited(folder / name / LEDGER_FILE, Lineage(folder, name))
    return [each.certified.entry for each in sound]


def cells(path):
    def cell(text):
        try:
            return float(text)
        except ValueError:
            return text

    with path.open(encoding="utf-8-sig", newline="") as file:
        return [{key: cell(text) for key, text in row.items()} for row in csv.DictReader(file)]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("stored", [*SIMULATED, OWN])
def test_the_audit_passes_and_gives_the_same_history(stored, tmp_path):
    folder, history = copy_of(STORED / stored, tmp_path), tmp_path / "history.csv"
    first, second, third = read_roster(folder).names
    done = cellpact("audit", first, "--dir", folder, "--against", second, "--csv", history)
    assert "are sound" in done.stdout
    for found, then in zip(cells(history), cells(PRINTED / f"{stored}.csv"), strict=True):
        for key, cell in then.items():
            assert found[key] == (cell if isinstance(cell, str) else pytest.approx(cell, abs=1e-9))
    assert sound_entries(folder, third) == Cluster(folder, "").ledger(first)


@pytest.mark.parametrize("stored", [*SIMULATED, OWN])
def test_the_statement_is_the_same(stored, tmp_path):
    folder = copy_of(STORED / stored, tmp_path)
    command = ["statement", read_roster(folder).names[0], "--dir", folder]
    found = json.loads(cellpact(*command, "--json").stdout)
    then = json.loads((PRINTED / f"{stored}.json").read_text("utf-8"))
    assert {key: found[key] for key in then} == then
    words = (PRINTED / f"{stored}.txt").read_text("utf-8").split()
    assert cellpact(*command).stdout.split() == words


@pytest.mark.parametrize("stored", SIMULATED)
def test_a_simulated_cluster_takes_its_scenario_and_goes_on(stored, tmp_path):
    folder, scenario = copy_of(STORED / stored, tmp_path), STORED / f"{stored}.toml"
    untouched = contents(folder)
    cellpact("init", scenario, "--dir", folder)
    assert contents(folder) == untouched

    name = read_roster(folder).names[0]
    before = Cluster(folder, "").ledger(name)
    done = cellpact("run", scenario, "--dir", folder, "--hours", "0:6", "--json")
    outcomes = [json.loads(line) for line in done.stdout.splitlines()]
    assert all(outcome["stable"] for outcome in outcomes)
    after = sound_entries(folder, name)
    assert after[: len(before)] == before != after
    # Hour 0 is played again, so each operator's value alone is that of the ledger's first entry.
    first_entry = [row for row in cells(PRINTED / f"{stored}.csv") if row["version"] == 1]
    alone = {name: figures["alone"] for name, figures in outcomes[0]["operators"].items()}
    assert alone == pytest.approx({row["operator"]: row["alone"] for row in first_entry})


def test_old_cards_give_the_roster_that_they_always_gave(tmp_path):
    cards = sorted((STORED / OWN).glob("*.card.toml"))
    assert OWN_CLUSTER in cellpact("roster", *cards, "--dir", tmp_path).stdout
    assert read_roster(STORED / OWN).cluster == OWN_CLUSTER


def test_operators_with_their_own_sites_renew_their_folders_and_go_on(tmp_path):
    folder = copy_of(STORED / OWN, tmp_path)
    roster = read_roster(folder)
    before = Cluster(folder, "").ledger("amber")
    traffic = {name: identity_of(folder, roster, name).traffic for name in roster.names}
    for name in roster.names:
        cellpact("keygen", STORED / f"{OWN}-{name}.toml", name, "--dir", folder)
        assert identity_of(folder, roster, name).traffic == traffic[name]
    assert OWN_CLUSTER in cellpact("roster", *folder.glob("*.card.toml"), "--dir", folder).stdout

    with Mosquitto(tmp_path) as broker, Cluster(folder, broker.url) as cluster:
        cluster.start()
        status = cellpact("status", "--wait", PATIENCE_S, "--json", *cluster.options)
        assert json.loads(status.stdout)["stable"]
        after = list(cluster.audit())
    assert after[: len(before)] == before != after
