"""The finite-element references of tests/reference/pillbox.json, as parts."""

import json
import math

import numpy as np

from ctsjax import Antenna, Corner, Horn, Kink, Pillbox, Sides, Transition
from tests.support import MM, REFERENCE

STORED = json.loads((REFERENCE / "pillbox.json").read_text())
CASES = {case["name"]: case for case in STORED["cases"]}


def complex_of(pairs):
    return np.array(pairs) @ [1, 1j]


def transition_of(bend):
    slot = sum(step[0] for step in bend["steps"]) * MM
    width, height, _ = bend["steps"][-1]
    return Transition(bend["wall"] * MM, slot, Corner(width * MM, height * MM) if height else None)


def _horn(given):
    (_, aperture), *kinks, (length, throat) = np.array(given["profile"]) * MM
    return Horn(
        aperture,
        offset=given["offset"] * MM,
        distance=given["distance"] * MM,
        tilt=math.radians(given["tilt"]),
        array=0,
        length=length,
        throat=throat,
        kinks=tuple(Kink(*kink) for kink in kinks),
        wall=given["wall"] * MM,
    )


def antenna_of(case):
    """The case's pillbox alone. Its shunts, which no part states, are left out."""
    box = case["pillbox"]
    join = case["transition"]
    is_bend = join["kind"] == "bend"
    pillbox = Pillbox(
        box["focal_length"] * MM,
        box["diameter"] * MM,
        tuple(map(_horn, box["horns"])),
        box["output_distance"] and box["output_distance"] * MM,
        tuple(term * MM for term in box["shape"]),
        "modal",
        height=join["gap"] * MM if is_bend else None,
        sides=Sides(*(side.replace("absorbing", "absorber") for side in box["sides"])),
        back_wall=box["back_wall"] and box["back_wall"] * MM,
        transition=transition_of(join) if is_bend else None,
        eps_r=box["eps_r"],
    )
    return Antenna(pillbox=pillbox)


def shunt(susceptance, cosine):
    """The reflection of a lossless sheet across a guide."""
    return -1j * susceptance / (2 * cosine + 1j * susceptance)
