"""`cellpact study ... --out report | head` still writes the report."""

import os
import subprocess

import pytest

from tests.needs import CELLPACT


@pytest.mark.parametrize("command", [["study"], ["sweep", "--vary", "traffic=1,2", "--workers=1"]])
def test_the_report_is_written_though_nobody_reads_the_output(tmp_path, command):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [*command, "paper-3", "--step-hours", "84", "--out", tmp_path]
    done = subprocess.run([*CELLPACT, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert b"Traceback" not in done.stderr
    assert "paper-3" in (tmp_path / "report.html").read_text("utf-8")
