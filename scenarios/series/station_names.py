"""Matching a site list's names with those in a traffic file."""

import re
from collections import Counter
from collections.abc import Iterable

from scenarios.tables import normalised

_NAME_WITH_ID = re.compile(r"([^(\[]+)[(\[]([^()\[\]]+)[)\]]")
_MANAGED_ELEMENT = re.compile(r"(?:^|[,/] ?)(?:managedelement|mecontext)=([^,/]+)")


def match_names(listed: Iterable[str], labels: Iterable[str]) -> dict[str, list[str]]:
    """Return the traffic's labels for each listed name that has any. Both are in `normalised` form.

    The same spelling comes first, and then the same number. Failing those, a name on one side may
    be a part of one on the other, as HIL001 and 7001 are of HIL001(7001). No label goes to two
    different names by its parts.
    """
    names, spare = (dict.fromkeys(filter(None, map(normalised, each))) for each in (listed, labels))
    found = {name: [name] for name in names if name in spare}
    by_key = {_key(label): label for label in spare if label not in found}
    found |= {n: [by_key[_key(n)]] for n in names if n not in found and _key(n) in by_key}
    taken = {label for each in found.values() for label in each}
    left = [label for label in spare if label not in taken]

    by_name = {_key(name): name for name in names}
    whole = set(found)
    for label, parts in _own_parts(left).items():
        name = next((by_name[part] for part in parts if part in by_name), None)
        if name and name not in whole:
            found.setdefault(name, []).append(label)
            taken.add(label)

    by_key = {_key(label): label for label in left if label not in taken}
    parts_of = _own_parts(list(names))
    claims = Counter(part for parts in parts_of.values() for part in parts)
    for name, parts in parts_of.items():
        own = [by_key[part] for part in parts if part in by_key and claims[part] == 1]
        if own and name not in found:
            found[name] = own[:1]
    return found


def _key(name: str) -> str:
    """A spreadsheet drops the zeros before a number, and may add one after it."""
    digits = name.removesuffix(".0")
    return digits.lstrip("0") or "0" if digits.isdigit() else name


def _own_parts(names: list[str]) -> dict[str, list[str]]:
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
    return {name: [_key(part.strip()) for part in each] for name, each in parts.items()}
