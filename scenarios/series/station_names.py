"""This module matches the station names in a site list with the labels in a traffic file."""

import re
from collections import Counter
from collections.abc import Iterable

from scenarios.tables import normalised

# This matches a name with an id in brackets, such as "HIL001(7001)".
_NAME_WITH_ID = re.compile(r"([^(\[]+)[(\[]([^()\[\]]+)[)\]]")
# This finds the node in a 3GPP distinguished name, such as "SubNetwork=1,ManagedElement=HIL001".
_MANAGED_ELEMENT = re.compile(r"(?:^|[,/] ?)(?:managedelement|mecontext)=([^,/]+)")


def match_names(listed: Iterable[str], labels: Iterable[str]) -> dict[str, list[str]]:
    """Return the traffic labels of each listed name that has any. Both are returned normalised.

    A name is matched by the first of these that applies:

    1. A label has the same spelling, or is the same number.
    2. The name is a part of one or more labels, as HIL001 and 7001 are of HIL001(7001).
    3. A label is a part of the name, and of no other name.

    No label goes to two different names by its parts.
    """
    # Dictionaries serve as ordered sets.
    names = dict.fromkeys(filter(None, map(normalised, listed)))
    all_labels = dict.fromkeys(filter(None, map(normalised, labels)))

    # 1. The same spelling, or the same number.
    found = {name: [name] for name in names if name in all_labels}
    by_key = {_number_key(label): label for label in all_labels if label not in found}
    for name in names:
        if name not in found and _number_key(name) in by_key:
            found[name] = [by_key[_number_key(name)]]
    taken = {label for each in found.values() for label in each}
    unmatched = [label for label in all_labels if label not in taken]

    # 2. The name is a part of a label.
    by_name = {_number_key(name): name for name in names}
    matched_whole = set(found)
    for label, parts in _identifying_parts(unmatched).items():
        owner = next((by_name[part] for part in parts if part in by_name), None)
        if owner and owner not in matched_whole:
            found.setdefault(owner, []).append(label)
            taken.add(label)

    # 3. A label is a part of the name.
    by_key = {_number_key(label): label for label in unmatched if label not in taken}
    parts_of = _identifying_parts(list(names))
    claims = Counter(part for parts in parts_of.values() for part in parts)
    for name, parts in parts_of.items():
        own = [by_key[part] for part in parts if part in by_key and claims[part] == 1]
        if own and name not in found:
            found[name] = own[:1]
    return found


def _number_key(name: str) -> str:
    """Return a numeric name without leading zeros or a final ".0", and any other name unchanged.

    A spreadsheet may turn 007 into 7 or 7.0.
    """
    digits = name.removesuffix(".0")
    if not digits.isdigit():
        return name
    return digits.lstrip("0") or "0"


def _identifying_parts(names: list[str]) -> dict[str, list[str]]:
    """Return the parts that identify each name, the likeliest first."""
    split = {
        name: (match[1].strip(), match[2].strip())
        for name in names
        if (match := _NAME_WITH_ID.fullmatch(name))
    }
    stems = Counter(stem for stem, _ in split.values())
    ids = Counter(inside for _, inside in split.values())
    parts = {name: found for name in names if (found := _MANAGED_ELEMENT.findall(name))}
    for name, (stem, inside) in split.items():
        # Mill(1) and Mill(2) are nodes of one site. Mill (North) and Mill (South) may be two sites.
        if stems[stem] == 1 or any(map(str.isdigit, inside)):
            parts[name] = [stem, inside] if ids[inside] == 1 else [stem]
    return {name: [_number_key(part.strip()) for part in each] for name, each in parts.items()}
