"""Switches radios over NETCONF, by locking and unlocking cells in 3GPP's model."""

from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path

from agents.control.netconf.inventory import read_inventory
from agents.control.radios import Radios
from shared.errors import InputError

LEAST_GUARD_S = 10.0
"""A shorter guard could run out during one slow commit."""


def open_netconf(
    path: Path,
    names: Collection[str],
    *,
    wake_seconds: float,
    guard_seconds: float,
    dry_run: bool = False,
) -> Radios:
    """Return the radios with these names, at the addresses that the file gives.

    Nothing connects before the first call of `apply`. Where a server offers a confirmed commit, its
    cells unlock by themselves unless `apply` is called every third of `guard_seconds`. In a dry run
    the servers are only read.
    """
    if find_spec("ncclient") is None:
        raise InputError("--netconf needs ncclient; run `pip install 'cellpact[netconf]'`")
    from agents.control.netconf.driver import NetconfRadios

    return NetconfRadios(read_inventory(path, names), wake_seconds, guard_seconds, dry_run)
