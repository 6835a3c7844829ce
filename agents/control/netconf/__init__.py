"""Switches radios over NETCONF, by locking and unlocking cells in 3GPP's model."""

from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path

from agents.control.netconf.addresses import Addresses
from agents.control.netconf.inventory import LEAST_GUARD_S
from agents.control.radios import Radios
from shared.errors import InputError

__all__ = ["LEAST_GUARD_S", "open_netconf"]


def open_netconf(
    path: Path,
    names: Collection[str],
    *,
    wake_seconds: float,
    guard_seconds: float,
    dry_run: bool = False,
    complete: bool = True,
) -> Radios:
    """Return the radios with these names, at the addresses that the file gives.

    Nothing connects before the first call of `apply`. Where a server offers a confirmed commit, its
    cells unlock by themselves unless `apply` is called every third of `guard_seconds`. In a dry run
    the servers are only read. Unless the file has to be `complete`, a radio that it lacks is down.
    """
    if find_spec("ncclient") is None:
        raise InputError("--netconf needs ncclient; run `pip install 'cellpact[netconf]'`")
    from agents.control.netconf.driver import NetconfRadios

    addresses = Addresses(path, names, complete=complete)
    return NetconfRadios(addresses, wake_seconds, guard_seconds, dry_run)
