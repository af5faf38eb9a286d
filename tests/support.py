"""What several test files share."""

import csv
import functools
import json
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from typer.testing import CliRunner

import ctsjax
from ctsjax.cli.main import app
from ctsjax.declaration.free import free_values
from ctsjax.numerics.outline import outline
from ctsjax.optimize.multistart import _within_limits
from ctsjax.runtime.programs import cpu_options
from ctsjax.spec.design import problem_of

MM, GHZ, NH, FF = 1e-3, 1e9, 1e-9, 1e-15
LIGHT = 299_792_458.0
REFERENCE = Path(__file__).parent / "reference"


ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="other people's files are not in the project"
)
COMMAND = [sys.executable, "-m", "ctsjax"]


def run(*arguments):
    """The command line, in this process."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def summary_of(*arguments, status=0):
    done = run(*arguments, "--json")
    assert done.exit_code == status, done.stderr
    return json.loads(done.stdout)


def refusal(*arguments):
    return summary_of(*arguments, status=2)["error"]


def written(text, name="mine.toml"):
    """In the test's own folder."""
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def load_problem(source):
    """What a file resolves to inside the package."""
    return problem_of(ctsjax.load(source))


def reference_antenna(name):
    return ctsjax.load(REFERENCE / f"{name}.toml").antenna


def read_csv(path):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    words = {"handedness", "fault", "warning", "key", "cause", "match_shunt_at"}
    return {
        key: np.array([row[key] if key in words else float(row[key] or "nan") for row in rows])
        for key in rows[0]
    }


def compiled(function, **options):
    """As the commands compile it, which is quicker."""
    return jax.jit(function, compiler_options=cpu_options(seldom=True), **options)


@functools.partial(compiled, static_argnames="names")
def figures(antenna, frequency, theta, phi, accuracy, names):
    """Only the named figures, which compiles faster than all."""
    response = ctsjax.evaluate(antenna, frequency, theta, phi, accuracy=accuracy)
    return [getattr(response, name) for name in names]


def s11(antenna, frequency, theta=0.0, phi=np.pi / 2, accuracy=None):
    accuracy = accuracy or ctsjax.accuracy_for(antenna, frequency)
    return np.asarray(figures(antenna, frequency, theta, phi, accuracy, ("s11",))[0])


class Differentiated:
    """A scalar function of a pytree, compiled once with its gradient."""

    def __init__(self, function):
        self.both = compiled(jax.value_and_grad(function))

    def __call__(self, point):
        value, gradient = self.both(jax.tree.map(np.float64, point))
        return float(value), np.array(jax.tree.leaves(gradient))

    def check(self, point, step=1e-6, tolerance=1e-4, skip=()):
        """Every derivative against a central difference. Steps are relative to each value."""
        leaves, structure = jax.tree.flatten(point)
        x = np.array(leaves, float)
        assert np.all(x != 0), "a relative step needs values that are not zero"
        value, gradient = self(point)
        assert np.isfinite(value)
        assert np.isfinite(gradient).all()

        def moved(index, sign):
            return self(structure.unflatten(x * (1 + sign * step * (np.arange(x.size) == index))))[
                0
            ]

        kept = [n for n in range(x.size) if n not in skip]
        differences = np.array([(moved(n, 1) - moved(n, -1)) / (2 * step) for n in kept])
        scale = np.abs(differences).max()
        assert scale > 0
        np.testing.assert_allclose(
            (gradient * x)[kept], differences, rtol=tolerance, atol=tolerance * scale / 10
        )


def thinnest_wall(rectangles):
    """The least distance between two faces of the outline that have metal between them."""
    (loop,) = outline(rectangles)
    start, stop = loop, np.roll(loop, -1, axis=0)
    along = np.sign(stop - start)
    normal = np.column_stack([along[:, 1], -along[:, 0]])
    low, high = np.minimum(start, stop), np.maximum(start, stop)
    apart = np.maximum(np.maximum(low[:, None] - high, low - high[:, None]), 0)
    depth = ((start - start[:, None]) * normal[:, None]).sum(axis=2)
    facing = (normal @ normal.T < 0) & (depth > 0)
    # Faces that do not overlap bound metal only if the way between their ends is in it.
    boxes, walls = np.array(rectangles), []
    for i, j in np.argwhere(facing & (np.hypot(*apart.T).T < 1e-3)):
        middle = (np.maximum(low[i], low[j]) + np.minimum(high[i], high[j])) / 2
        if (
            not ((boxes[:, :2] <= middle + 2e-9) & (middle - 2e-9 <= boxes[:, 2:]))
            .all(axis=1)
            .any()
        ):
            walls.append(np.hypot(*apart[i, j]))
    return min(walls, default=1e-3)


def barrier(region, z):
    """The search's barrier alone, and its gradient."""
    flat = np.zeros(len(free_values(region.problem.template)))
    return _within_limits(lambda values: (0.0, flat), region, 1.0)(z)
