"""Reads the roster's file, which also decides the cluster's cost model and its id."""

import hashlib
import json
from pathlib import Path

from agents.folder.packing import unpack
from agents.folder.versioned import read_toml, validated
from agents.ledger.roster import Roster, Terms
from broker.signing import Voters
from shared.errors import InputError
from shared.models import DEFAULT_MODEL
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network

ROSTER_FILE = "roster.toml"


def read_roster(directory: Path) -> Roster:
    """Return the roster in a cluster's folder. It is known by a hash of its contents."""
    path = directory / ROSTER_FILE
    if not path.is_file():
        raise InputError(
            f"{path} does not exist; start a cluster with `cellpact up SCENARIO`,"
            " make one with `cellpact init SCENARIO`, or name its folder with --dir"
        )
    return read_roster_file(path)


def read_roster_file(path: Path) -> Roster:
    data = read_toml(path)
    terms = validated(Terms, data, path)
    model = DEFAULT_MODEL
    if terms.network:
        network = unpack(Network, terms.network, path)
        model = NetworkModel(network)
        data["network"] = terms.network.sha256  # compressors differ, so only the hash counts
        if network.operators != tuple(member.name for member in terms.operators):
            raise InputError(f"{path}: its network is not that of its operators")
    # Hashing what the file says, not its bytes, lets it pass through editors and mail.
    canonical = json.dumps(data, sort_keys=True, default=str)
    hashed = hashlib.sha256(canonical.encode()).hexdigest()[:32]
    keys = {member.name: member.key for member in terms.operators}
    voters = Voters(terms.cluster or hashed, keys, amended=hashed if terms.cluster else "")
    return Roster(terms, voters, model)
