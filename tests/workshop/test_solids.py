"""The STEP files of a machined antenna, as another library reads them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import ctsjax
from ctsjax.feed.sections import cross_section
from ctsjax.workshop.build import build_of
from ctsjax.workshop.shapes import Piece, Prism
from ctsjax.workshop.step import to_step
from tests.support import MM
from tests.workshop.designs import MACHINED, problem

pytestmark = pytest.mark.xdist_group("solids")
MICRON = 1e-3
# Within the upper guide, between its two corner blocks.
LEVEL = -2.5 - 0.9


def read_back(folder, pieces, air):
    (folder / "antenna.step").write_bytes(to_step(pieces))
    (folder / "air.step").write_bytes(to_step([Piece("air", "", "", air)]))
    script = Path(__file__).with_name("read_step.py")
    command = [sys.executable, script, "antenna.step", "air.step", str(LEVEL)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def groups(found):
    count = len(found["valid"]) - 1
    first, second = np.reshape(found["touching"], (-1, 2)).astype(int).T
    links = coo_array((np.ones(first.size), (first, second)), (count, count))
    return connected_components(links, directed=False)[0]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("solids")


@pytest.fixture(scope="module")
def build():
    return build_of(problem(MACHINED))


@pytest.fixture(scope="module")
def found(folder, build):
    return read_back(folder, build.pieces, build.air)


def test_every_solid_is_named_and_valid_and_none_overlaps_or_floats(folder, build, found):
    names = [piece.name for piece in build.pieces]
    wanted = {"base plate", "common wall", "cover plate", "absorber 1", "port 0", "port 1", "bar 5"}
    assert wanted | {"front end plate", "layer 0 rear spacer", "layer 2"} <= set(names)
    text = (folder / "antenna.step").read_text()
    assert all(f"'{name}'" in text for name in names)
    assert found["valid"] == [True] * (len(names) + 1)
    assert found["overlap"] < 1e-4
    assert groups(found) == 1


def test_the_reading_finds_a_piece_that_overlaps_and_one_that_floats(tmp_path):
    def cube(x):
        return [Prism(shapely.box(x, 0, x + 1, 1), 0, 1)]

    found = read_back(tmp_path, [Piece("a", "", "", cube(x)) for x in (0, 0.5, 1.6)], cube(9))
    assert found["overlap"] == pytest.approx(0.5)
    assert groups(found) == 2


def test_a_cut_through_the_air_is_the_designed_cross_section(found):
    antenna = problem(MACHINED).antenna
    guides = np.array(cross_section(antenna.feed, antenna.slots)) / MM
    # The reflector's vertex is at x = -25, and the feed's input at x = 0 and z = 0.
    vertex = -25 + 0.123**2 / 180
    upper = shapely.box(vertex, -4.5, 1, -2.5) | shapely.box(-1, -2.5, 1, 0)
    turn = shapely.box(vertex, -5, vertex + 1.72, -4.5) | shapely.box(vertex, -7, -5, -5)
    blocks = [shapely.box(vertex - 1, z, vertex + 1.05, z + 0.79) for z in (-7, -3.29)]
    designed = shapely.union_all([upper, turn, *shapely.box(*guides.round(6).T)])
    designed -= shapely.union_all([*blocks, shapely.box(0, -4.5, 1, -3.5)])

    # The rest of the lower guide depends on where the horns stand.
    window = shapely.box(-99, -99, 99, 99) - shapely.box(-6, -99, 99, -4.9)
    cut = shapely.MultiLineString([np.array(edge)[:, ::2] for edge in found["across"]])
    for one, other in ((cut, designed.boundary), (designed.boundary, cut)):
        points = shapely.get_coordinates(shapely.segmentize(one & window, 0.05))
        assert len(points) > 2000
        assert shapely.distance(shapely.points(points), other).max() < MICRON


def test_the_reflector_is_its_parabola(found):
    x, y, _ = np.concatenate(found["plan"]).T
    on_it = (np.abs(y) < 39.9) & (x < -5)
    assert on_it.sum() > 15
    assert np.abs(x + 25 - y**2 / 180)[on_it].max() < MICRON


def test_a_piece_that_its_cuts_sever_is_refused():
    bar = Piece("bar 1", "", "", [Prism(shapely.box(0, 0, 3, 1), 0, 1)])
    bar.cuts = [Prism(shapely.box(1, -1, 2, 2), -1, 2)]
    with pytest.raises(ctsjax.DesignError, match="bar 1: its cuts leave it in 2 parts"):
        to_step([bar])
