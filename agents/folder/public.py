"""Reads and writes the roster's file, which also decides the cluster's cost model and its id."""

import hashlib
import json
from pathlib import Path

from agents.folder.packing import unpack, unpacked_json
from agents.folder.versioned import parsed, toml_text, validated
from agents.ledger.roster import Roster, Terms
from broker.signing import Voters
from broker.text import read_text
from shared.errors import InputError
from shared.models import DEFAULT_MODEL
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network

ROSTER_FILE = "roster.toml"
_MOST_SITES_BYTES = 20_000_000  # of all members' sites as JSON; several times what agents can carry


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
    return roster_from_text(read_text(path), str(path))


def roster_text(terms: Terms, version: int) -> str:
    comment = "Public: every operator holds the same roster. Change it only with `cellpact amend`."
    return toml_text(terms, comment, version)


def roster_from_text(text: str, source: str) -> Roster:
    """Return the roster that a text holds. Errors name its `source`."""
    data = parsed(text, source)
    terms = validated(Terms, data, source)
    model = DEFAULT_MODEL
    if terms.network:
        network = unpack(Network, terms.network, source)
        model = NetworkModel(network)
        data["network"] = terms.network.sha256  # compressors differ, so only the hash counts
        if network.operators != tuple(member.name for member in terms.operators):
            raise InputError(f"{source}: its network is not that of its operators")
    room = _MOST_SITES_BYTES
    for member, listed in zip(terms.operators, data["operators"], strict=True):
        if member.sites:
            room -= len(unpacked_json(member.sites, source, max(room, 1)))
            listed["sites"] = member.sites.sha256
    # Hashing what the file says, not its bytes, lets it pass through editors and mail.
    canonical = json.dumps(data, sort_keys=True, default=str)
    hashed = hashlib.sha256(canonical.encode()).hexdigest()[:32]
    keys = {member.name: member.key for member in terms.operators}
    voters = Voters(terms.cluster or hashed, keys, amended=hashed if terms.cluster else "")
    return Roster(terms, voters, model)
