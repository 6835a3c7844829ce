"""Writes the file that `--netconf` names."""

import tomli_w


def address(cell, server="du", element="1"):
    return {"server": server, "ManagedElement": element, "GNBDUFunction": "1", "NRCellDU": cell}


def write_inventory(folder, servers, radios):
    path = folder / "netconf.toml"
    path.write_text(tomli_w.dumps({"format": 1, "servers": servers, "radios": radios}))
    return path
