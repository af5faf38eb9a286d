"""The finite-element references of tests/reference/printed.json, as parts."""

import json

import jax.numpy as jnp
import numpy as np

import ctsjax
from ctsjax import Antenna, Cell, Meander, Patch, Printed, PrintedSheet, Slab, Strip
from ctsjax.antenna.copper import with_copper_solved
from ctsjax.layers.solved import at_scan
from ctsjax.layers.stack import scatter
from tests.support import GHZ, LIGHT, MM, REFERENCE, compiled

STORED = json.loads((REFERENCE / "printed.json").read_text())
_SHAPES = {
    "meander": (Meander, ("height", "run_width", "leg_width", "centre_y")),
    "strip": (Strip, ("width", "centre_y")),
    "patch": (Patch, ("size_x", "size_y", "centre_y")),
}


def _layer(given):
    if "thickness" in given:
        return Slab(given["thickness"] * MM, given["eps_r"], given["tan_delta"])
    shapes = {}
    for shape in given["shapes"]:
        kind, names = _SHAPES[shape["kind"]]
        shapes[shape["kind"]] = kind(*(shape[name] * MM for name in names))
    return PrintedSheet(**shapes)


def antenna_of(case, rotation=0.0):
    cell = Cell(*np.multiply(case["period"], MM))
    printed = Printed(cell, rotation, case.get("copper", 0.0) * MM, 1e12)
    return Antenna(layers=tuple(map(_layer, case["layers"])), printed=printed)


def stored_matrices(answers):
    """Reflection and transmission, with the axes frequency, which, out and in."""
    return np.array([[x["reflection"], x["transmission"]] for x in answers]) @ [1, 1j]


def matrices(antenna, ghz, theta, phi, accuracy=None):
    """The model's, likewise. They are between TM and TE waves of unit power; angles are degrees."""
    k0 = 2 * np.pi * np.atleast_1d(ghz) * GHZ / LIGHT
    theta, phi = np.radians([theta, phi])[:, None] + 0 * k0
    accuracy = accuracy or ctsjax.accuracy_for(antenna, np.multiply(ghz, GHZ))
    u, v = np.sin(theta) * [np.cos(phi), np.sin(phi)]

    def solve(antenna):
        layers = with_copper_solved(antenna, *map(jnp.asarray, (k0, theta, phi)), accuracy).layers
        return jnp.stack(scatter(at_scan(layers, k0, u, v), k0, u, v))

    found = np.moveaxis(compiled(solve)(antenna), -1, 0)
    frame = np.array([[np.cos(phi[0]), np.sin(phi[0])], [-np.sin(phi[0]), np.cos(phi[0])]])
    frame *= np.cos(theta[0]) ** np.array([[-0.5], [0.5]])
    return frame @ found @ np.linalg.inv(frame)
