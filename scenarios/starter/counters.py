"""Picking the traffic column of a performance report by its header.

Equipment exports many counters side by side: utilisation, volume, users, drop rates and so on. Only
some measure load. The best is the share of physical resource blocks (PRBs) in use on the downlink.
"""

import re
from collections.abc import Sequence

from scenarios.tables import words
from shared.errors import InputError

_NOT_TRAFFIC = re.compile(
    r"avail|\batt(empts?)?\b|succ|fail|drop|\bsetup|handover|latency|delay|\bloss\b|error|downtime"
    r"|down time|\b(ho|sr|cssr|bler|cqi|mcs|sinr|rsrp|rsrq|rssi|cpu|memory|power|energy|kwh|var)\b"
    r"|\b(user|ue) (dl |ul )?(throughput|thp)|temperature|interference|verfügbar|disponib"
)
_RESOURCE_BLOCKS = r"\bp?rbs?\b|\bprb|resource block"
_SHARE = r"%|\b(pct|percent)|utili[sz]|\butil\b|usage|occupan|auslastung"
_AMOUNT = (
    r"traff?ic|tr[aá]fico|verkehr|volume|\bvol\b|payload|throughput|\bthp\b|bytes|erlang"
    r"|\b([kmgt]bps|[kmgt]bit|[kmgt]b|erl|load|last|down|up|downlink|uplink|download|upload)\b"
)
_USERS = r"\b(users?|ues?|subscribers|rnti)\b|rrc conn"
_UPLINK = r"\b(ul|up|uplink|upload)\b"
_DOWNLINK = r"\b(dl|down|downlink|download)\b"


def is_utilisation(header: str) -> bool:
    """Return whether a header names a share of capacity, which is averaged over cells."""
    name = _header_words(header)
    if _NOT_TRAFFIC.search(name):
        return False
    if re.search(rf"{_RESOURCE_BLOCKS}|\bload\b", name):
        return bool(re.search(_SHARE, name) or re.search(r"\b(rate|ratio)\b|prb tot (dl|ul)", name))
    return bool(re.search("utili[sz]|auslastung", name))


def choose_columns(file: str, headers: Sequence[str], *, long: bool) -> list[str]:
    """Return the headers that hold traffic. Raise an `InputError` if that is unclear.

    A `long` table tells its series apart by a column of labels, so one header is returned. A wide
    table has a column for each series, so several may be.
    """
    ranks = {header: rank for header in headers if (rank := _rank(header))}
    not_traffic = [header for header in headers if _NOT_TRAFFIC.search(_header_words(header))]
    if not not_traffic and len(headers) == 1:
        return list(headers)
    # Otherwise the headers of a wide table are names, such as those of operators.
    are_counters = not_traffic or len(set(ranks.values())) > 1 or any(map(is_utilisation, headers))
    if not long and not are_counters:
        return list(headers)
    best = [header for header, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) == 1 or (best and not long):
        return best
    choices = ", ".join(map(repr, (best or headers)[:20]))
    raise InputError(
        f"{file}: cannot tell which column is the traffic; choose with --set column=NAME among"
        f" {choices}"
    )


def _rank(header: str) -> tuple[bool, int, bool] | None:
    """Return a sort key that is lowest for the best measure of load, or None for no such measure.

    Counters of the uplink alone come last. Before them the order is utilisation, volume, resource
    blocks and users, and in each the downlink comes first.
    """
    name = _header_words(header)
    if _NOT_TRAFFIC.search(name):
        return None
    blocks, amount, users = (re.search(each, name) for each in (_RESOURCE_BLOCKS, _AMOUNT, _USERS))
    measures = [is_utilisation(header), amount and not blocks, blocks, users]
    if not any(measures):
        return None
    downlink = bool(re.search(_DOWNLINK, name))
    only_uplink = bool(re.search(_UPLINK, name)) and not downlink
    return only_uplink, next(i for i, found in enumerate(measures) if found), not downlink


def _header_words(header: str) -> str:
    """Return a header as lower-case words with spaces between, keeping a per cent sign."""
    name = " ".join(words(header))
    return f"{name} %" if "%" in header else name
