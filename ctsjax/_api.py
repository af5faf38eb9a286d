"""The public names. Importing this loads JAX and every model."""

from ctsjax.antenna.blindness import admittance_network, blind_margin, leaky_mode
from ctsjax.antenna.model import evaluate
from ctsjax.antenna.parts import Antenna, Response
from ctsjax.antenna.sizing import accuracy_for
from ctsjax.antenna.validity import check
from ctsjax.errors import DesignError, ModelError
from ctsjax.feed.parts import Block, Corner, Feed, Level, Section, SeriesFeed
from ctsjax.feed.transformers import transformer
from ctsjax.io.reader import load
from ctsjax.jobs.antenna import Result, analyze, design, tolerance
from ctsjax.jobs.report import Report
from ctsjax.jobs.scan import scan
from ctsjax.jobs.sweep import sweep
from ctsjax.jobs.verify import verify
from ctsjax.layers.parts import Sheet, Slab
from ctsjax.layers.polarizer import closed_form_polarizer
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.metal import Metal
from ctsjax.pillbox.parts import Horn, Pillbox
from ctsjax.slots.parts import Slots

__all__ = [
    "Accuracy",
    "Antenna",
    "Block",
    "Corner",
    "DesignError",
    "Feed",
    "Horn",
    "Level",
    "Metal",
    "ModelError",
    "Pillbox",
    "Report",
    "Response",
    "Result",
    "Section",
    "SeriesFeed",
    "Sheet",
    "Slab",
    "Slots",
    "accuracy_for",
    "admittance_network",
    "analyze",
    "blind_margin",
    "check",
    "closed_form_polarizer",
    "design",
    "evaluate",
    "leaky_mode",
    "load",
    "scan",
    "sweep",
    "tolerance",
    "transformer",
    "verify",
]
