"""Small antennas that are whole, and a way to read their images back."""

import functools

import numpy as np
import shapely
from gerbonara import ExcellonFile, GerberFile

from ctsjax.designfile.reader import parse
from ctsjax.jobs.new import sized_text
from tests.support import GHZ

FEED = """
sweep.frequency = { from = "27.5 GHz", to = "31 GHz", points = 3 }
slots = { count = 4, width = "4 mm", period = "5 mm" }

[feed]
riser = [{ gap = "2 mm", length = "2 mm" }, { length = "2.5 mm" }]
[[feed.level]]
trunk = [{ gap = "2 mm", length = "2.5 mm" }]
arm = [{ gap = "1.1 mm", length = "1 mm" }, { gap = "1.4 mm" }]
corner = { width = "0.6 mm", height = "0.5 mm" }
[[feed.level]]
trunk = [{ gap = "1.7 mm", length = "2.3 mm" }]
arm = [{ gap = "1.2 mm" }]
"""
PILLBOX = """
[port]
waveguide = "WR-28"
steps = [{ gap = "3.07 mm", length = "3.69 mm" }, { gap = "2.32 mm", length = "3.5 mm" }]

[pillbox]
method = "modal"
focal_length = "45 mm"
diameter = "80 mm"
output_distance = "25 mm"
sides = { lower = "absorber" }
transition = { wall = "0.5 mm", slot = "1.72 mm", corner = { width = "1.05 mm", height = "0.79 mm" } }
bend = { length = "2.5 mm", corner = { width = "1 mm", height = "1 mm" } }
horn = [
  { array = 0, aperture = "15 mm", length = "20 mm", offset = "-6 mm" },
  { array = 0, aperture = "15 mm", length = "20 mm", offset = "14 mm", tilt = "8 deg" },
  { aperture = "15 mm", length = "20 mm" },
]
"""
POLARIZER = """
[printed]
cell = { x = "1.2 mm", y = "3.2 mm" }
rotation = "-45 deg"
copper = "18 um"
min_trace = "0.1 mm"
min_gap = "0.1 mm"
[[layer]]
thickness = "4.5 mm"
[[layer]]
meander = { height = "1.6 mm", run = "0.2 mm", leg = "0.1 mm" }
[[layer]]
thickness = "1.575 mm"
material = "RT5880"
[[layer]]
strip = { width = "0.1 mm" }
patch = { x = "1.1 mm", y = "2 mm", offset = "1.6 mm" }
"""
MACHINED = FEED + PILLBOX + POLARIZER


def problem(text):
    return parse(text, "mine")


@functools.cache
def in_a_board():
    """The start that `new` gives, whose vias must be stacked or 0.2 mm apart."""
    beams = np.radians([-15, 15])
    return sized_text((27.5 * GHZ, 28.35 * GHZ), 15, beams, "linear", None, None, "pcb", None, None)


def image(text):
    """What a Gerber file darkens, as Gerbonara reads it."""
    regions = GerberFile.from_string(text).objects
    return shapely.union_all([shapely.Polygon(region.outline) for region in regions])


def holes(text):
    """The centres in a drill file, and their diameters."""
    drills = ExcellonFile.from_string(text).objects
    return np.array([(x.x, x.y) for x in drills]), {x.aperture.diameter for x in drills}
