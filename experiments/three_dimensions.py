"""Solves a small whole antenna with openEMS, at broadside and scanned, on two meshes.

    python experiments/three_dimensions.py [PYTHON_WITH_OPENEMS]

The antenna has four slots and a reflector of six wavelengths. Its guides' faces lie on a grid of
0.25 mm, so that a mesh needs few lines to meet them.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import ctsjax

CELLS = (13, 18)
ANTENNA = """
sweep.frequency = { from = "27.5 GHz", to = "31 GHz", points = 9 }
slots = { count = 4, width = "4 mm", period = "5 mm" }

[feed]
riser = [{ gap = "2 mm", length = "1 mm" }, { length = "3 mm" }]
[[feed.level]]
trunk = [{ gap = "2 mm", length = "1.5 mm" }, { gap = "2.5 mm", length = "1 mm" }]
arm = [{ gap = "1.5 mm" }]
corner = { width = "0.5 mm", height = "0.5 mm" }
[[feed.level]]
trunk = [{ gap = "1 mm", length = "1.5 mm" }]
arm = [{ gap = "1 mm" }]
corner = { width = "0.5 mm", height = "0.5 mm" }

[port]
width = "7 mm"
height = "3.5 mm"
steps = [{ gap = "2.5 mm", length = "3.5 mm" }]

[pillbox]
method = "modal"
focal_length = "36 mm"
diameter = "62 mm"
output_distance = "18 mm"
sides = { lower = "absorber" }
transition.wall = "0.5 mm"
transition.slot = "1.75 mm"
transition.corner = { width = "1.25 mm", height = "0.5 mm" }
bend = { length = "2.5 mm", corner = { width = "1 mm", height = "1 mm" } }
horn = [
  { aperture = "16 mm", length = "18 mm", wall = "2 mm" },
  { aperture = "16 mm", length = "18 mm", wall = "2 mm", offset = "10 mm" },
]
"""


def differences(found: dict) -> str:
    """The largest difference in each figure, as openEMS's less ctsjax's."""
    solved, model = found["openems"], found["ctsjax"]
    words = []
    for name in ("beam_angle", "realised_gain", "s11"):
        own = np.array(model[name][solved["beam"]])
        apart = solved[name] - (own if name == "s11" else own[solved["radiated"]])
        words.append(f"{name} {apart[np.abs(apart).argmax()]:+.3f}")
    return f"{solved['cells'] / 1e6:.1f} million cells: {', '.join(words)}"


def main(python: str = "/usr/bin/python3") -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "small.toml").write_text(ANTENNA, "utf-8")
        for beam in (0, 1):
            ctsjax.export(folder / "small.toml", beam=beam).save(folder / str(beam))
            for cells in CELLS:
                script = folder / str(beam) / "openems.py"
                command = [python, str(script), "--cells", str(cells), "--json"]
                done = subprocess.run(command, capture_output=True, text=True, check=True)
                print(f"Beam {beam},", differences(json.loads(done.stdout.splitlines()[-1])))


if __name__ == "__main__":
    main(*sys.argv[1:])
