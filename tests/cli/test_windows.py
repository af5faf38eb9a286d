"""What Windows does differently, emulated."""

import codecs
import json
import os
import subprocess
import sys

import pytest

from ctsjax.cli.encoding import _spelt_out
from tests.support import ROOT, written

# It runs commands in one process, each through the installed entry point's own preparations.
COMMANDS = """
import json, sys, typer
from ctsjax.cli import main
main.leave = lambda status: print("status", status)
helps = [[name, "--help"] for name in typer.main.get_command(main.app).commands]
for arguments in [["--help"], *helps, *json.loads(sys.argv[1])]:
    sys.argv = ["ctsjax", *arguments]
    main.main()
"""
SLAB = """
sweep.frequency = "30 GHz"
layer = [{ thickness = "2.5 mm", eps_r = 4 }]
goal = [{ metric = "s11", below = "-20 dB" }]
"""


def test_help_results_warnings_and_errors_survive_cp1252():
    inputs = ROOT / "tests" / "inputs"
    commands = [
        ["inspect", str(inputs / "28_coarse_phi.cut")],
        ["inspect", "δ→Ж.ffd"],
        ["coupled", str(inputs / "03_array")],
        ["tolerance", written(SLAB), "--sigma", "20 um", "--builds", "20"],
    ]
    done = subprocess.run(
        [sys.executable, "-c", COMMANDS, json.dumps(commands)],
        env=os.environ | {"PYTHONIOENCODING": "cp1252:strict"},
        capture_output=True,
        encoding="cp1252",
        check=True,
    )
    statuses = [line for line in done.stdout.splitlines() if line.startswith("status")]
    assert len(statuses) > 20
    assert [x for x in statuses if x != "status 0"] == ["status 2"]
    assert "45° in phi" in done.stderr
    assert r"delta->\u0416.ffd" in done.stderr


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_every_symbol_in_the_source_has_a_spelling(encoding):
    codecs.register_error("spelt", _spelt_out)
    symbols = set("".join(path.read_text("utf-8") for path in ROOT.glob("ctsjax/cli/*.py")))
    symbols |= set("θφλΩµ°±−×≤≥…√")
    assert b"\\u" not in "".join(symbols - {"\\"}).replace("∠", "").encode(encoding, "spelt")
