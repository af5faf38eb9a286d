"""Inverse design of continuous transverse stub antennas in JAX.

The names in `__all__` are the public API; the subpackages are internal. Importing ctsjax turns on
JAX's 64-bit mode, which the models need, and changes nothing else.
"""

import jax

jax.config.update("jax_enable_x64", True)

from ctsjax.antenna.model import evaluate
from ctsjax.antenna.parts import Antenna, Response
from ctsjax.antenna.sizing import accuracy_for
from ctsjax.antenna.validity import DesignError, check
from ctsjax.feed.parts import Corner, Feed, Level, Section
from ctsjax.io.reader import load
from ctsjax.jobs import Result, analyze, design
from ctsjax.layers.parts import Sheet, Slab
from ctsjax.layers.polarizer import closed_form_polarizer
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.optimize.analysis import ModelError
from ctsjax.pillbox.parts import Horn, Pillbox
from ctsjax.slots.parts import Slots

__all__ = [
    "Accuracy",
    "Antenna",
    "Corner",
    "DesignError",
    "Feed",
    "Horn",
    "Level",
    "ModelError",
    "Pillbox",
    "Response",
    "Result",
    "Section",
    "Sheet",
    "Slab",
    "Slots",
    "accuracy_for",
    "analyze",
    "check",
    "closed_form_polarizer",
    "design",
    "evaluate",
    "load",
]
