"""The roster's file."""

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
    path = directory / ROSTER_FILE
    if not path.is_file():
        raise InputError(
            f"{path} does not exist; start a cluster with `cellpact up SCENARIO`,"
            " make one with `cellpact init SCENARIO`, or name its folder with --dir"
        )
    data = read_toml(path)
    terms = validated(Terms, data, path)
    network = unpack(Network, terms.network, path) if terms.network else None
    if terms.network and network:
        data["network"] = terms.network.sha256
        if network.operators != tuple(member.name for member in terms.operators):
            raise InputError(f"{path}: its network is not that of its operators")
    # Hashing what the file says, not its bytes, lets it pass through editors and mail.
    said = json.dumps(data, sort_keys=True, default=str)
    cluster = hashlib.sha256(said.encode()).hexdigest()[:32]
    model = NetworkModel(network) if network else DEFAULT_MODEL
    return Roster(
        terms, Voters(cluster, {member.name: member.key for member in terms.operators}), model
    )
