"""Choosing the operators of a drafted scenario from the labels in its site lists."""

import re
from collections import ChainMap, Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.schema.site_keys import SitesSpec
from scenarios.schema.validation import validate_section
from scenarios.sites.operator_labels import likely_labels, operator_key
from scenarios.sites.positions import inside, readable_degrees
from scenarios.starter.drafting import operator_name
from scenarios.starter.finding_series import MOST_OPERATORS, Keys
from scenarios.starter.station_traffic import ListOperator
from scenarios.tables import Table


class SiteList(NamedTuple):
    """A file or sheet that lists sites, with its [sites] keys and the rows that they select."""

    path: Path
    keys: Keys
    table: Table


@dataclass
class _Candidate:
    """An operator that the lists name, with every spelling of its name and all its rows."""

    key: str  # empty for the operator of a list that names none
    spellings: Counter[str] = field(default_factory=Counter)
    rows: dict[int, list[int]] = field(default_factory=dict)  # by the index of the list
    rows_within: int = 0  # how many lie in the `within` box; all of them if there is none

    @property
    def label(self) -> str:
        """The operator's network code, or else the commonest spelling of its name."""
        return self.key if self.key.isdigit() else self.spellings.most_common(1)[0][0]


def find_operators(lists: list[SiteList], left_out: list[str]) -> list[ListOperator]:
    """Return the largest operators of the lists. A list that names none is one operator's.

    Lists that name the same operator are one list, and their operators share its keys.
    """
    found = _find_candidates(lists)
    if any(each.rows_within for each in found):
        if absent := [each.label for each in found if not each.rows_within]:
            names = ", ".join(absent[:MOST_OPERATORS])
            if len(absent) > MOST_OPERATORS:
                names += ", ..."
            verb = "have" if len(absent) > 1 else "has"
            left_out.append(f"{names} {verb} no site within {lists[0].keys['within']}")
        found = [each for each in found if each.rows_within]
    if extra := found[MOST_OPERATORS:]:
        left_out.append(f"only {MOST_OPERATORS} operators are used; {extra[0].label!r} is the next")
    keys_of = _joined_keys(lists, found)
    operators: dict[str, ListOperator] = {}
    for each in found[:MOST_OPERATORS]:
        name = operator_name(each.label, operators)
        # The commonest spelling of each key comes last, so it is the one that stays.
        spelling_by_key = {
            operator_key(label): label for label, _ in each.spellings.most_common()[::-1]
        }
        spelling_by_key.pop(operator_key(name), None)
        listed_as = sorted(spelling_by_key.values()) if each.key else []
        n, rows = max(each.rows.items(), key=lambda item: len(item[1]))
        operators[name] = ListOperator(name, listed_as, keys_of[n], lists[n].table, rows)
    return list(operators.values())


def _find_candidates(lists: list[SiteList]) -> list[_Candidate]:
    """Return every operator, in the order of the lists, and within a list the largest first."""
    # An operator is found under its key, or under the file of a list that names no operator.
    found: dict[str | Path, _Candidate] = {}
    for n, (path, keys, table) in enumerate(lists):
        spec = validate_section(SitesSpec, keys)
        named = likely_labels(table, spec)
        labels = named.by_row if named else [path.stem] * len(table.lines)
        within = np.ones(len(labels), dtype=bool)
        if spec.within and (degrees := readable_degrees(table, spec)) is not None:
            within = inside(degrees, spec.within)
        key_of = {label: _unpunctuated(operator_key(label)) for label in set(labels)}
        rows_of: dict[str, list[int]] = {}
        for row, label in enumerate(labels):
            rows_of.setdefault(key_of[label], []).append(row)
        for key, rows in rows_of.items():
            if key:
                each = found.setdefault(key if named else path, _Candidate(key if named else ""))
                each.spellings.update(labels[row] for row in rows)
                each.rows[n] = rows
                each.rows_within += int(within[rows].sum())
    return sorted(found.values(), key=lambda each: (min(each.rows), -each.rows_within, each.key))


def _unpunctuated(key: str) -> str:
    """Return the same for "Amber Mobile" and "Amber-Mobile", which would get the same name."""
    return re.sub(r"\W+", "-", key).strip("-") or key


def _joined_keys(lists: list[SiteList], found: list[_Candidate]) -> list[Keys]:
    """Return each list's keys. Lists with a file or an operator in common share one dict."""
    groups = [{n} for n in range(len(lists))]
    sheets = [[m for m, other in enumerate(lists) if other.path == each.path] for each in lists]
    for together in [*sheets, *(list(each.rows) for each in found)]:
        linked = set().union(*(groups[n] for n in together))
        groups = [linked if n in linked else group for n, group in enumerate(groups)]
    keys_of = [each.keys for each in lists]
    for n, group in enumerate(map(sorted, groups)):
        if n != group[0]:
            keys_of[n] = keys_of[group[0]]
        elif len(group) > 1:
            members = [lists[m].keys for m in group]
            joined = {key: value for keys in members for key, value in keys.items()}
            if where := dict(ChainMap(*(keys.get("where", {}) for keys in members))):
                joined["where"] = where
            files = list(dict.fromkeys(keys["file"] for keys in members))
            keys_of[n] = joined | {"file": files if len(files) > 1 else files[0]}
    return keys_of
