"""What an ending that is signed offline does to an operator's folder.

    NAME/rosters/HASH.pledge.json    the ending of that roster which this operator has signed
    NAME/set-aside-POSITION-HASH/    the ledger as it was before an ending took that position

A *pledge* is stored before its signature leaves the folder. From then on the operator's agent does
not vote under that roster.

An offline ending follows the last entry that its signers have in common, so a ledger may hold
other entries at its position and beyond. Those are set aside, with all that rests on them.
"""

import json
from dataclasses import replace
from pathlib import Path

from agents.folder.lineage import Lineage
from agents.folder.versioned import as_data, read_json, validated, write_file
from agents.ledger.entries import DECLARATION
from agents.ledger.receipts import Charge
from agents.rules.billing.host import CHARGES_NOTE, note_with_only
from broker.ledger import Certified, Entry
from broker.store import Store

_PLEDGE_FORMAT = 1


def pledge(lineage: Lineage, roster_hash: str) -> Certified | None:
    """Return the ending of a roster that the operator has signed offline, if it has signed one."""
    path = _pledge_path(lineage, roster_hash)
    return validated(Certified, read_json(path), path) if path.is_file() else None


def keep_pledge(lineage: Lineage, roster_hash: str, ending: Certified) -> None:
    lineage.folder.mkdir(exist_ok=True)
    text = json.dumps(as_data(ending, _PLEDGE_FORMAT))
    write_file(_pledge_path(lineage, roster_hash), text, private=False)


def _pledge_path(lineage: Lineage, roster_hash: str) -> Path:
    return lineage.folder / f"{roster_hash}.pledge.json"


def entry_at(store: Store, position: int) -> Entry | None:
    """Return the store's entry at a position, if it holds one."""
    found = next(store.entries(position), None) if position >= 0 else None
    return found.entry if found and found.entry.position == position else None


def adopt_offline(store: Store, ending: Certified) -> Path | None:
    """Make an offline ending the store's newest entry, unless the store holds it already.

    Return the folder that keeps what had to give way, if anything had. After a crash, the same
    call finishes the work.
    """
    entry = ending.entry
    if entry_at(store, entry.position) == entry:
        return None
    last = entry_at(store, entry.position - 1)
    # A ledger from the other side of a fork parts from the signers' at a position that is unknown.
    first = 0 if last and last.hash != entry.previous else entry.position
    aside = None
    if next(store.entries(first), None) or store.proofs() or store.vote().accepted:
        aside = store.path.with_name(f"set-aside-{entry.position}-{entry.hash[:8]}")
    store.rewind(first, ending, aside, _without_charges_from(store, entry.position))
    return aside


def _without_charges_from(store: Store, position: int) -> dict[str, str]:
    """Return the records that hold charges, less the charges for entries from a position on.

    An audit would refuse those. Spans may stay, since a statement ignores one for an unknown entry.
    """

    def stands(charge: Charge) -> bool:
        return charge.receipt.price.rates.position < position

    records = {}
    if own := store.read_record("own"):
        declared = DECLARATION.validate_json(own)
        declared = replace(declared, charges=tuple(filter(stands, declared.charges)))
        records["own"] = DECLARATION.dump_json(declared).decode()
    if note := store.notes().get(CHARGES_NOTE):
        records[f"note/{CHARGES_NOTE}"] = note_with_only(note, stands)
    return records
