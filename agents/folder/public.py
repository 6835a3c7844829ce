"""The roster's file."""

import hashlib
import json
from pathlib import Path

from agents.folder.versioned import read_toml, validated
from agents.ledger.roster import Roster, Terms
from broker.signing import Voters
from shared.errors import InputError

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
    # Hashing what the file says, not its bytes, lets it pass through editors and mail.
    said = json.dumps(data, sort_keys=True, default=str)
    cluster = hashlib.sha256(said.encode()).hexdigest()[:32]
    return Roster(terms, Voters(cluster, {member.name: member.key for member in terms.operators}))
