"""A real NETCONF server for tests: Debian's netconfd behind an sshd of its own, on loopback."""

import getpass
import os
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from xml.sax.saxutils import escape

import psutil
from ncclient import manager

from tests.cluster import PATIENCE_S, eventually, free_port
from tests.needs import ROOT, program

MODULES = ROOT / "tests" / "agents" / "control" / "netconf" / "yang"
LEVELS = ("_3gpp-common-managed-element", "_3gpp-nr-nrm-gnbdufunction", "_3gpp-nr-nrm-nrcelldu")
USER = getpass.getuser()
QUIET_S = 1.3  # netconfd looks at its timers only after a second with no request


def make_key(path, kind="ed25519"):
    """Write a key pair, and return the public key."""
    subprocess.run([program("ssh-keygen"), "-q", "-t", kind, "-N", "", "-f", path], check=True)
    return Path(f"{path}.pub").read_text().strip()


def cell_xml(cell, element="1", **attributes):
    leaves = "".join(f"<{name}>{value}</{name}>" for name, value in attributes.items())
    me, du, nr = (f'xmlns="urn:3gpp:sa5:{each}"' for each in LEVELS)
    return (
        f"<ManagedElement {me}><id>{escape(element)}</id><GNBDUFunction {du}><id>1</id>"
        f"<NRCellDU {nr}><id>{escape(cell)}</id><attributes>{leaves}</attributes></NRCellDU>"
        "</GNBDUFunction></ManagedElement>"
    )


class Netconfd:
    """A server with no cells at first. `admin` is the test's own session with it."""

    def __init__(self, target="candidate", host_key="ed25519", modules=MODULES):
        self.target, self._kind, self._modules = target, host_key, modules
        self.port = free_port()

    def __enter__(self):
        with ExitStack() as stack:
            # A Unix socket's path must be shorter than those of pytest's folders.
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            self.key_file = self.folder / "client"
            make_key(self.key_file)
            self.host_key = make_key(self.folder / "host", self._kind)
            self.netconfd = self._start(stack, self._netconfd())
            self.sshd = self._start(stack, self._sshd())
            eventually(self._listens)
            self.admin = self.connect()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def accept(self, public_key):
        """Let a second key log in."""
        with Path(f"{self.key_file}.pub").open("a") as keys:
            keys.write(public_key)

    def connect(self):
        return manager.connect(
            host="127.0.0.1",
            port=self.port,
            username=USER,
            key_filename=str(self.key_file),
            hostkey_verify=False,
            allow_agent=False,
            look_for_keys=False,
            timeout=PATIENCE_S,
        )

    def put(self, *cells, element="1", **attributes):
        """Create these cells or change their attributes, as another manager would."""
        for cell in cells:
            config = cell_xml(cell, element, **attributes)
            base = 'xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"'
            self.admin.edit_config(f"<config {base}>{config}</config>", target=self.target)
        if self.target == "candidate":
            self.admin.commit()

    def states(self, source="running"):
        """Return the administrative state of each cell, by its id."""
        cells = self.admin.get_config(source).data_ele.iterfind(".//{*}NRCellDU")
        return {
            each.findtext("{*}id"): each.findtext(".//{*}administrativeState", "LOCKED")
            for each in cells
        }

    def locked(self, source="running"):
        return {cell for cell, state in self.states(source).items() if state == "LOCKED"}

    def wait_until_unlocked(self):
        """Wait until no cell is locked, asking seldom enough for a guard to run out."""
        deadline = time.monotonic() + PATIENCE_S
        while self.locked():
            assert time.monotonic() < deadline, "cells stayed locked"
            time.sleep(QUIET_S)

    def fingerprint(self):
        command = [program("ssh-keygen"), "-lf", self.folder / "host.pub"]
        return subprocess.check_output(command, text=True).split()[1]

    def other_sessions(self):
        """Return the ids of the sessions that are not the test's own."""
        space = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
        query = f'<netconf-state xmlns="{space}"><sessions/></netconf-state>'
        found = self.admin.get(("subtree", query)).data_ele.iterfind(".//{*}session-id")
        return {each.text for each in found} - {self.admin.session_id}

    def log(self):
        return (self.folder / "log").read_text()

    def entry(self, **changes):
        """Return this server's table in the file that `--netconf` names."""
        return {
            "host": "127.0.0.1",
            "port": self.port,
            "user": USER,
            "host_keys": [self.host_key],
            "key_file": str(self.key_file),
            "timeout_seconds": PATIENCE_S,
        } | changes

    def _netconfd(self):
        (self.folder / "data").mkdir()  # or it saves its configuration in the user's ~/.yuma
        return [
            program("netconfd"),
            "--no-startup",
            f"--superuser={USER}",
            f"--port={self.port}",
            f"--target={self.target}",
            f"--ncxserver-sockname={self.folder}/socket",
            f"--modpath={self._modules}:/usr/share/yuma/modules",
            *(f"--module={each}" for each in LEVELS),
        ]

    def _sshd(self):
        if os.getuid() == 0:  # root's sshd needs this empty folder, which its service would make
            Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
        way = f"--ncxserver-sockname={self.port}@{self.folder}/socket"
        settings = [
            f"ListenAddress 127.0.0.1:{self.port}",
            f"HostKey {self.folder}/host",
            f"AuthorizedKeysFile {self.key_file}.pub",
            f"Subsystem netconf {program('netconf-subsystem')} {way}",
            f"SetEnv HOME={self.folder}",
            "AuthenticationMethods publickey",
            "PermitUserRC no",
            "PidFile none",
            "StrictModes no",
        ]
        (self.folder / "sshd_config").write_text("\n".join(settings) + "\n")
        return [program("sshd"), "-D", "-e", "-f", self.folder / "sshd_config"]

    def _start(self, stack, command):
        with (self.folder / "log").open("a") as log:
            home = {"HOME": str(self.folder), "YUMA_HOME": str(self.folder)}
            process = psutil.Popen(command, cwd=self.folder, env=home, stdout=log, stderr=log)
        stack.callback(_kill_with_children, process)
        return process

    def _listens(self):
        for process in (self.netconfd, self.sshd):
            assert process.poll() is None, self.log()
        with socket.socket() as probe:
            listens = probe.connect_ex(("127.0.0.1", self.port)) == 0
        return listens and (self.folder / "socket").exists()


def _kill_with_children(process):
    with suppress(psutil.NoSuchProcess):
        for each in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                each.send_signal(signal.SIGKILL)
    process.wait()
