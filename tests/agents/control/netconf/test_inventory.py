"""The file of servers and addresses is read, or refused with the place and the cause."""

import sys

import pytest
from cryptography.hazmat.primitives import serialization as formats
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from agents.control.netconf import open_netconf
from agents.control.netconf.cells import Cell
from agents.control.netconf.inventory import read_inventory
from shared.errors import InputError

KEY = Ed25519PrivateKey.generate()
PUBLIC = KEY.public_key().public_bytes(formats.Encoding.OpenSSH, formats.PublicFormat.OpenSSH)
SERVER = f"""
host = "127.0.0.1"
user = "cellpact"
host_keys = ["[127.0.0.1]:830 {PUBLIC.decode()} a comment"]
key_file = "key"
"""
FILE = f"""format = 1
[servers.du]{SERVER}
[radios]
a1 = [
  {{ server = "du", ManagedElement = "north", GNBDUFunction = 1, NRCellDU = "11" }},
  {{ server = "du", ManagedElement = "north", GNBDUFunction = 1, NRCellDU = "12" }},
]
a2 = [{{ server = "du", ManagedElement = "south", GNBDUFunction = 1, NRCellDU = "21" }}]
"""
NAMES = ["a1", "a2"]


@pytest.fixture
def path(tmp_path):
    pem, openssh = formats.Encoding.PEM, formats.PrivateFormat.OpenSSH
    for name, mode in (("key", 0o600), ("open-key", 0o644)):
        (tmp_path / name).write_bytes(KEY.private_bytes(pem, openssh, formats.NoEncryption()))
        (tmp_path / name).chmod(mode)
    (tmp_path / "netconf.toml").write_text(FILE)
    return tmp_path / "netconf.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_gives_servers_and_cells(path, encoding):
    path.write_text(FILE, encoding)
    inventory = read_inventory(path, NAMES)
    server = inventory.servers["du"]
    assert (server.port, server.key_file) == (830, path.parent / "key")
    assert server.host_keys == [PUBLIC.decode().split()[1]]
    assert inventory.radios == {
        "a1": [("du", Cell("north", "1", "11")), ("du", Cell("north", "1", "12"))],
        "a2": [("du", Cell("south", "1", "21"))],
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "format: the file must begin with `format = 1`"),
        ("format = 1", "format = 2", "format: 2 is newer than this release; upgrade"),
        ("[radios]", "[radios", "at line 8"),
        ("host_keys", "hostkeys", "servers.du.hostkeys: unknown key"),
        ("host_keys", "#", "servers.du.host_keys: is missing"),
        ("host_keys =", "host_keys = [] #", "servers.du.host_keys: List should have at least 1"),
        ("AAAA", "AAA", "servers.du.host_keys[1]: must be a whole Ed25519"),
        ("user =", "port = 70000\nuser =", "servers.du.port: Input should be less than"),
        ("key_file", "#", "servers.du: give either key_file or password_env"),
        ("key_file", 'password_env = "PATH"\nkey_file', "give either key_file or password_env"),
        ("key_file", "password_env", "password_env: must name an environment variable that is"),
        ('"key"', '"gone"', "gone cannot be read: No such file"),
        ('"key"', '"netconf.toml"', "is not a private key without a passphrase"),
        ('"key"', '"open-key"', "open-key is open to other users"),
        ("[radios]", f"[servers.two]{SERVER}[radios]", "two: has the host and port of 'du'"),
        ("a2 =", "a22 =", "radios.a22: unknown radio; did you mean 'a2'?"),
        ("a2 =", '"\\u001b" =', "radios.'\\x1b': unknown radio"),
        ("a2 =", "a2 = [] #", "radios: no address is given for 'a2'"),
        ("a2 =", 'a2 = "21" #', "radios.a2: must be a list"),
        ('[{ server = "du"', '[{ server = "du1"', "radios.a2[1].server: unknown server 'du1'"),
        ('"12"', '"11"', "radios.a1[2]: has the same address as radios.a1[1]"),
        ('"12"', '"1\\u0000"', "radios.a1[2].NRCellDU: must be printable"),
        (', NRCellDU = "12"', "", "radios.a1[2].NRCellDU: is missing"),
    ],
)
def test_a_fault_is_named_with_its_place(path, old, new, message):
    path.write_text(FILE.replace(old, new))
    with pytest.raises(InputError) as raised:
        read_inventory(path, NAMES)
    assert str(raised.value).startswith(f"{path}: ")
    assert message in str(raised.value)


def test_radios_with_no_address_are_listed(path):
    with pytest.raises(InputError, match=r"given for 'b0', 'b1', .* 'b19' and 5 more$"):
        read_inventory(path, [*NAMES, *(f"b{number}" for number in range(25))])


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.toml: No such file"):
        read_inventory(tmp_path / "gone.toml", NAMES)


def test_without_ncclient_the_extra_is_named(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ncclient", None)
    with pytest.raises(InputError, match=r"pip install 'cellpact\[netconf\]'"):
        open_netconf(path, NAMES, wake_seconds=0, guard_seconds=10)


def test_radios_of_another_roster_are_passed_over(path):
    assert list(read_inventory(path, ["a2"]).radios) == ["a2"]
    assert list(read_inventory(path, ["a2", "new"], complete=False).radios) == ["a2"]
