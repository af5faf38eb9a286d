"""Gerber and drill files, as Gerbonara reads them."""

import csv
import io
import itertools

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

import ctsjax
from ctsjax.feed.sections import cross_section
from ctsjax.workshop.board_files import polarizer_files, tape_files
from ctsjax.workshop.build import build_of
from tests.support import MM
from tests.workshop.designs import MACHINED, holes, image, in_a_board, problem

pytestmark = pytest.mark.xdist_group("boards")


def files_of(text, writer):
    return writer(problem(text), build_of(problem(text)))


@pytest.fixture(scope="module")
def sheets():
    return files_of(MACHINED, polarizer_files)


@pytest.fixture(scope="module")
def tapes():
    return files_of(in_a_board(), tape_files)


def is_meander(x, y):
    on_leg = (abs(abs(x) - 0.3) < 0.05) & (abs(y) < 0.8)
    return on_leg | (abs(np.where(abs(x) < 0.3, y, -y) - 0.7) < 0.1)


def is_strip_or_patch(x, y):
    return (abs(y) < 0.05) | ((abs(x) < 0.55) & (abs(y) > 0.6))


@pytest.mark.parametrize(("layer", "is_copper"), [(1, is_meander), (3, is_strip_or_patch)])
def test_the_copper_is_the_designed_pattern_and_keeps_its_rules(sheets, layer, is_copper):
    copper = image(sheets[f"polarizer_layer{layer}.gbr"])
    x, y = np.random.default_rng(0).uniform([-11, -35], [11, 35], (20_000, 2)).T
    own = (x + 1j * y) * np.exp(1j * np.pi / 4)
    wanted = is_copper((own.real + 0.6) % 1.2 - 0.6, (own.imag + 1.6) % 3.2 - 1.6)
    shapely.prepare(copper)
    assert np.array_equal(shapely.contains_xy(copper, x, y), wanted)

    def lost(width):
        """The copper that is narrower than that, and the gaps that are."""
        square = {"join_style": "mitre"}
        opened = copper.buffer(-width / 2, **square).buffer(width / 2, **square)
        closed = copper.buffer(width / 2, **square).buffer(-width / 2, **square)
        return abs(copper.area - opened.area) + abs(closed.area - copper.area)

    assert lost(0.099) < 1e-3
    assert lost(0.11) > 10


def test_the_sheets_share_an_outline_and_marks_and_their_stack_is_listed(sheets):
    first, second = (image(sheets[f"polarizer_layer{n}.gbr"]) for n in (1, 3))
    border = shapely.box(-99, -99, 99, 99) - shapely.box(-20.5, -99, 20.5, 99)
    assert len(shapely.get_parts(first & border)) == 3
    assert (first & border).equals(second & border)
    assert "Profile" in sheets["polarizer_outline.gbr"]
    assert len(holes(sheets["polarizer_holes.drl"])[0]) == 4
    rows = list(csv.DictReader(io.StringIO(sheets["polarizer_stack.csv"])))
    assert [float(row["thickness_mm"]) for row in rows] == [0.018, 1.575, 0.018, 4.5]
    assert [row["material"] for row in rows[::2]] == [
        "copper on the top of layer 2",
        "copper on the underside of layer 2",
    ]


def test_vias_keep_their_pitch_and_are_stacked_or_staggered(tapes):
    drilled = [holes(text) for name, text in sorted(tapes.items()) if name.endswith("vias.drl")]
    assert len(drilled) > 5
    for centres, diameters in drilled:
        assert diameters == {0.2}
        nearest = KDTree(centres).query(centres, 2)[0][:, 1]
        assert nearest.min() > 0.298
        assert np.median(nearest) <= 0.4
    for (below, _), (above, _) in itertools.pairwise(drilled):
        apart = KDTree(below).query(above)[0]
        assert ((apart < 0.002) | (apart > 0.198)).all()


def test_each_via_ends_on_copper_and_the_slots_are_open(tapes):
    antenna = problem(in_a_board()).antenna
    numbers = [int(name[4:6]) for name in tapes if name.endswith("vias.drl")]
    copper = {n: image(tapes[f"copper{n:02}.gbr"]) for n in range(max(numbers) + 1)}
    for number in numbers:
        centres, _ = holes(tapes[f"tape{number:02}_vias.drl"])
        assert shapely.contains_xy(copper[number - 1] & copper[number], *centres.T).all()
    slots = np.array([ring.bounds for ring in copper[max(numbers)].interiors])
    assert slots[:, 2] - slots[:, 0] == pytest.approx([antenna.slots.width / MM] * antenna.count)


def test_the_stack_with_its_bond_plies_is_as_high_as_the_design(tapes):
    antenna = problem(in_a_board()).antenna
    rows = list(csv.DictReader(io.StringIO(tapes["stack.csv"])))
    assert {row["thickness_mm"] for row in rows} == {"", "0.038", "0.762"}
    feed = np.array(cross_section(antenna.feed, antenna.slots))[:, 3].max()
    others = 2 * antenna.input_gap + antenna.pillbox.bend.length + antenna.layers[0].thickness
    total = sum(float(row["thickness_mm"] or 0) for row in rows)
    assert total == pytest.approx((feed + others) / MM)


def test_a_stagger_that_the_feed_breaks_is_refused_by_its_key():
    text = in_a_board().replace('min_via_stagger = "0.2 mm"', 'min_via_stagger = "0.39 mm"')
    with pytest.raises(ctsjax.DesignError, match="min_via_stagger"):
        build_of(problem(text))
