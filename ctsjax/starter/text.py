"""Writes a sized antenna as a short design file, with comments."""

import math
import textwrap
from collections.abc import Iterator

from ctsjax.starter import sizing
from ctsjax.starter.sizing import Sizes
from ctsjax.starter.specification import Specification
from ctsjax.starter.stock import POLARIZER_LAMINATE, polarizer_spacer, to_figures

_S11_DB = {False: -15, True: -10}
_AXIAL_RATIO_DB = 2


def _mm(length: float, digits: int = 4) -> str:
    return f'"{to_figures(1e3 * length, digits) + 0:g} mm"'


def _free(start: float, *ends: float) -> str:
    return f"{{ start = {_mm(start)}, min = {_mm(min(ends))}, max = {_mm(max(ends))} }}"


def _degrees(angle: float) -> str:
    return f'"{round(angle, 4) + 0:g} deg"'


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")


def _heading(asked: Specification, sizes: Sizes) -> Iterator[str]:
    low, high = (f"{x / 1e9:g}" for x in asked.band)
    beams = ", ".join(f"{math.degrees(x):.4g}" for x in asked.beams)
    hand = f"{asked.polarization}-hand" if asked.is_circular else "linear"
    x, y, z = (math.ceil(1e3 * size) for size in sizing.outer_size(asked, sizes))
    yield _comment(
        f"{low}-{high} GHz, {asked.gain:g} dBi, {hand}, {asked.process}, with beams at {beams} deg."
    )
    yield _comment(
        f"It will measure up to {x} by {y} by {z} mm. Run `ctsjax design` on this file, and then"
        " `ctsjax verify` and `ctsjax export` on the design.toml that it writes."
    )
    yield "format = 1\n\n[sweep]"
    points = 9 if asked.band[1] > asked.band[0] else 1
    yield f'frequency = {{ from = "{low} GHz", to = "{high} GHz", points = {points} }}'
    yield f'\n[metal]\nmaterial = "{sizes.stock.metal}"'


def _machined_array(asked: Specification, sizes: Sizes) -> Iterator[str]:
    """A slot carries one mode. Under sheets, its field along y must die out quickly too."""
    stock = sizes.stock
    period = to_figures(sizes.period)
    yield f"\n[slots]\ncount = {sizes.slots}"
    width = min(period - 1.15 * stock.wall, (0.44 if asked.is_circular else 0.48) * asked.shortest)
    yield f"width = {_mm(width)}\nperiod = {_mm(period)}"
    yield "\n# The feed is laid out within these limits of the workshop.\n[feed]"
    yield f"input_gap = {_mm(stock.gap)}\nmax_height = {_mm(0.995 * sizes.feed_height, 3)}"
    yield f"min_gap = {_mm(stock.min_gap)}\nmin_wall = {_mm(stock.wall)}"


def _taped_array(asked: Specification, sizes: Sizes) -> Iterator[str]:
    """Each T needs twice its arms' gap, which a quarter-wave section in its trunk matches."""
    stock = sizes.stock
    assert stock.via is not None
    gap = stock.gap
    widest = min(0.46 * asked.shortest / stock.refraction, sizes.period - 1.2 * stock.wall)
    eighth, quarter = (f"length = {_mm(x)}" for x in sizing.taped_lengths(asked, stock))

    def run(length: str, *gaps: float) -> list[str]:
        ends = stock.min_gap, widest
        return [f"{{ gap = {_free(min(x, 0.98 * widest), *ends)}, {length} }}" for x in gaps]

    def listed(name: str, sections: list[str]) -> str:
        return f"{name} = [\n  " + ",\n  ".join(sections) + ",\n]"

    step = 2.3 * stock.via
    narrow = min(1.1 * gap, 0.97 * widest - 2 * step)
    yield f'\n[slots]\nmaterial = "{stock.laminate}"\ncount = {sizes.slots}'
    yield f"width = {_free(0.97 * widest, 0.5 * widest, widest)}\nperiod = {_mm(sizes.period, 3)}"
    yield "\n# A cover of the same material matches the slots.\n[[layer]]"
    yield f'material = "{stock.laminate}"\nthickness = {_mm(sizing.cover_thickness(asked, stock))}'
    yield "\n# Every height is whole tapes, so only the gaps between the rows of vias are free."
    yield f"[feed]\nmin_gap = {_mm(stock.min_gap)}"
    yield listed("riser", [*run(quarter, narrow, (narrow + 0.97 * widest) / 2), f"{{ {eighth} }}"])
    for level in range(sizes.slots.bit_length() - 1):
        first = run(eighth, narrow) if level else [f"{{ gap = {_mm(gap)}, {eighth} }}"]
        yield "\n[[feed.level]]"
        yield listed("trunk", [*first, *run(quarter, max(1.7 * gap, max(narrow, gap) + step))])
        yield f"arm = [{{ gap = {_mm(gap)} }}]"
    yield f"\n[process]\ntapes = [{_mm(stock.tape or 0)}]"
    if stock.bond:
        yield f"bond = {_mm(stock.bond)}"
    yield f"via_diameter = {_mm(stock.via)}\nvia_pitch = {_mm(2 * stock.via)}"
    yield f"min_via_pitch = {_mm(1.5 * stock.via)}\nmin_via_stagger = {_mm(stock.via)}"


def _polarizer(asked: Specification, sizes: Sizes) -> Iterator[str]:
    trace = max(to_figures(asked.shortest / 100, 1), 1e-4 if asked.shortest > 6e-3 else 5e-5)
    least, most = sizing.polarizer_gaps(asked, sizes.period)
    spacer = (
        f'[[layer]]\nmaterial = "{POLARIZER_LAMINATE}"\nthickness = {_mm(polarizer_spacer(asked))}'
    )
    meander = "[[layer]]\nmeander = {}"
    bond = '# A bond film.\n[[layer]]\nthickness = "0.038 mm"\neps_r = 2.3\nloss_tangent = 0.0025'
    yield "\n# The polarizer: three printed meanders over an air gap. Their pattern is laid out."
    yield f"[printed]\nrotation = {_degrees(-45 if asked.polarization == 'right' else 45)}"
    # In a longer cell the sheets couple, which the search's start leaves out.
    widths = (
        _free(0.09 * asked.middle, 4.4 * trace, 0.2 * asked.middle),
        _mm(0.3 * asked.middle, 3),
    )
    yield "cell.x = {}\ncell.y = {}".format(*widths)
    yield f"copper = {_mm(18e-6 if trace >= 1e-4 else 9e-6)}"
    yield f"min_trace = {_mm(trace)}\nmin_gap = {_mm(trace)}\n"
    air = f"[[layer]]\nthickness = {_free(0.75 * least + 0.25 * most, least, most)}"
    yield "\n\n".join([air, meander, spacer, meander, bond, spacer, meander])


def _horn(sizes: Sizes, offset: float, tilt: float) -> Iterator[str]:
    aperture, focal = sizes.aperture, sizes.focal_length
    yield "\n[[pillbox.horn]]"
    if sizes.together and len(sizes.offsets) > 1:
        yield "array = 0"
    yield f"aperture = {_free(aperture, max(0.8 * aperture, 1.02 * sizes.throat), 1.2 * aperture)}"
    yield f"length = {_mm(sizes.horn_length, 3)}"
    if sizes.stock.laminate:
        yield f"throat = {_mm(sizes.throat, 3)}"
    reach = sizing.DISTANCE_RANGE * focal
    yield f"distance = {_free(focal, focal - 2 * reach, focal + reach)}"
    if offset:
        yield f"offset = {_free(offset, 0.7 * offset, 1.2 * offset)}"
    if degrees := round(math.degrees(tilt), 1):
        start, low, high = (_degrees(degrees + way * sizing.TILT_RANGE) for way in (0, -1, 1))
        yield f"tilt = {{ start = {start}, min = {low}, max = {high} }}"


def _pillbox(asked: Specification, sizes: Sizes) -> Iterator[str]:
    stock = sizes.stock
    if asked.port:
        yield f'\n[port]\nwaveguide = "{asked.port}"'
    horns = "" if sizes.together else " The beams lie too close for a horn each, so one horn moves."
    yield "\n" + _comment(
        f"The reflector starts as a parabola. Absorber takes the spillover.{horns}"
    )
    yield '[pillbox]\nmethod = "modal"'
    yield f"focal_length = {_mm(sizes.focal_length)}\ndiameter = {_mm(sizes.diameter)}"
    yield f"output_distance = {_mm(sizes.output_distance, 3)}"
    reach = asked.shortest / stock.refraction / 2
    term = _free(0.0, -reach, reach)
    if asked.widest_scan:
        yield f"shape = [\n  {term},\n  {term},\n]"
    yield 'sides = { lower = "absorber" }'
    if sizes.together and len(sizes.offsets) > 1:
        yield f"min_wall = {_mm(stock.wall)}"
    yield f"transition.wall = {_mm(18e-6 if stock.laminate else 1.25 * stock.wall, 2)}"
    for offset, tilt in zip(sizes.offsets, sizes.tilts, strict=True):
        yield from _horn(sizes, offset, tilt)


def _goals(asked: Specification, sizes: Sizes) -> Iterator[str]:
    def goal(metric: str, *lines: str) -> str:
        return "\n".join(["\n[[goal]]", f'metric = "{metric}"', *lines])

    yield goal("realised_gain", f'above = "{asked.gain:g} dBi"')
    yield goal("s11", f'below = "{_S11_DB[bool(sizes.stock.laminate)]} dB"')
    yield goal("envelope", f'below = "{sizes.sidelobes:g} dB" # in the H-plane')
    if asked.is_circular:
        hand = f'handedness = "{asked.polarization}"'
        yield goal("axial_ratio", f'below = "{_AXIAL_RATIO_DB} dB"', hand)
    # A tenth of the beam's width.
    within = max(0.5, round(8 * asked.longest / sizes.diameter, 1))
    for beam, angle in enumerate(asked.beams if asked.widest_scan else ()):
        near = f"near = {_degrees(math.degrees(angle))}\nwithin = {_degrees(within)}"
        yield goal("beam_angle", f"beam = {beam}", near)
    yield "\n[optimizer]\nstarts = 1\nsteps = 40\ndense_points = 200"


def to_text(asked: Specification, sizes: Sizes) -> str:
    """The design file."""
    lines = list(_heading(asked, sizes))
    lines += _taped_array(asked, sizes) if sizes.stock.laminate else _machined_array(asked, sizes)
    lines += _polarizer(asked, sizes) if asked.is_circular else ()
    return "\n".join([*lines, *_pillbox(asked, sizes), *_goals(asked, sizes), ""])
