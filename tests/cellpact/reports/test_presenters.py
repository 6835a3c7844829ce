import subprocess
import sys


def test_the_terminal_and_its_presenters_do_not_load_matplotlib():
    code = "import sys, cellpact.cli.slot_results; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
