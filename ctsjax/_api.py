"""The public names. Importing this loads JAX and every model."""

from ctsjax.antenna.blindness import admittance_network, blind_margin, leaky_mode
from ctsjax.antenna.checks import check
from ctsjax.antenna.model import evaluate
from ctsjax.antenna.parts import Antenna, Response
from ctsjax.antenna.sizing import accuracy_for
from ctsjax.arrays.dipoles import dipole_array
from ctsjax.arrays.embedded import EmbeddedArray
from ctsjax.arrays.factor import array_factor
from ctsjax.arrays.files.embedded import read_array
from ctsjax.arrays.jobs.conformal import conformal
from ctsjax.arrays.jobs.coupled import coupled
from ctsjax.arrays.jobs.gaussian import gaussian
from ctsjax.arrays.jobs.inline import inline
from ctsjax.arrays.jobs.loaded import parasitic, reflectarray
from ctsjax.arrays.jobs.patch import patch
from ctsjax.arrays.media import IdealLine, Microstrip, Waveguide
from ctsjax.arrays.surfaces import surface_array
from ctsjax.declaration.free import Free
from ctsjax.declaration.spans import Span
from ctsjax.designfile.reader import load
from ctsjax.errors import DesignError, ModelError
from ctsjax.farfield.pattern import Pattern
from ctsjax.feed.parts import Block, Corner, Feed, FeedLayout, Level, Section, SeriesFeed
from ctsjax.feed.transformers import transformer
from ctsjax.formats.patterns.reader import read_pattern
from ctsjax.formats.patterns.writer import write_pattern
from ctsjax.jobs.antenna import Result, analyze, design, tolerance
from ctsjax.jobs.compare import compare
from ctsjax.jobs.export import export
from ctsjax.jobs.files import inspect
from ctsjax.jobs.new import new
from ctsjax.jobs.pattern import pattern
from ctsjax.jobs.report import Report
from ctsjax.jobs.scan import scan
from ctsjax.jobs.sweep import sweep
from ctsjax.jobs.verify import verify
from ctsjax.layers.parts import Sheet, Slab
from ctsjax.layers.polarizer import closed_form_polarizer
from ctsjax.layers.printed import Cell, Meander, Patch, Printed, PrintedSheet, Strip
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.metal import Metal
from ctsjax.pillbox.junctions import Bend, Transition
from ctsjax.pillbox.parts import Horn, Kink, Pillbox, Sides
from ctsjax.pillbox.port import Port
from ctsjax.report.notebook import add_drawings
from ctsjax.slots.parts import Slots
from ctsjax.spec.design import Design
from ctsjax.spec.goals import Goal

add_drawings()

__all__ = [
    "Accuracy",
    "Antenna",
    "Bend",
    "Block",
    "Cell",
    "Corner",
    "Design",
    "DesignError",
    "EmbeddedArray",
    "Feed",
    "FeedLayout",
    "Free",
    "Goal",
    "Horn",
    "IdealLine",
    "Kink",
    "Level",
    "Meander",
    "Metal",
    "Microstrip",
    "ModelError",
    "Patch",
    "Pattern",
    "Pillbox",
    "Port",
    "Printed",
    "PrintedSheet",
    "Report",
    "Response",
    "Result",
    "Section",
    "SeriesFeed",
    "Sheet",
    "Sides",
    "Slab",
    "Slots",
    "Span",
    "Strip",
    "Transition",
    "Waveguide",
    "accuracy_for",
    "admittance_network",
    "analyze",
    "array_factor",
    "blind_margin",
    "check",
    "closed_form_polarizer",
    "compare",
    "conformal",
    "coupled",
    "design",
    "dipole_array",
    "evaluate",
    "export",
    "gaussian",
    "inline",
    "inspect",
    "leaky_mode",
    "load",
    "new",
    "parasitic",
    "patch",
    "pattern",
    "read_array",
    "read_pattern",
    "reflectarray",
    "scan",
    "surface_array",
    "sweep",
    "tolerance",
    "transformer",
    "verify",
    "write_pattern",
]
