"""The feed section of benchmark.py: ctsjax against scikit-fem and NGSolve, per frequency.

All must be within 0.005 of the stored reference. The finite elements get the symmetry plane,
matrices assembled once, and the fastest mesh of a graded family that is that accurate.
"""

import dataclasses
import itertools
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from benchmark_ngsolve import NGSolveFeed
from jax.extend.core import jaxprs_in_params
from jax.interpreters import partial_eval
from threadpoolctl import threadpool_limits

import ctsjax
from ctsjax.analysis.survey import Solver
from ctsjax.feed.sections import cross_section
from ctsjax.fullwave.solver import Discretisation, FiniteElements, Scene
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.design import problem_of
from ctsjax.spec.sampling import Points

REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "feed-16-wideband"
TOLERANCE = 0.005
FREQUENCIES = 16_384
BATCH = 2048

TABLE = np.loadtxt(REFERENCE.with_suffix(".csv"), delimiter=",", skiprows=1)
KNOWN = Points(TABLE[:, 0], *np.radians(TABLE[:, 1:3].T))
EXPECTED = TABLE[:, 3] + 1j * TABLE[:, 4]
LOWEST = (KNOWN.frequency * np.cos(KNOWN.theta)).min()


@dataclasses.dataclass
class Timing:
    """Seconds per frequency, the largest error in S11, and seconds spent once."""

    each: float
    error: float
    once: float


def best_time(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def time_model(is_draft: bool) -> Timing:
    """As `ctsjax sweep` runs it. Every frequency is solved."""
    design, monitor = problem_of(ctsjax.load(REFERENCE.with_suffix(".toml"))), Monitor()
    design = dataclasses.replace(design, is_draft=is_draft)
    solver = Solver(design, False, {"s11"}, BATCH, monitor, "")
    error = np.abs(solver.at(design.antenna, KNOWN)["s11"] - EXPECTED).max()
    frequency = np.linspace(*design.sweep.band, FREQUENCIES)
    sweep = Points(frequency, np.resize(KNOWN.theta, FREQUENCIES), np.full(FREQUENCIES, np.pi / 2))
    whole = best_time(lambda: solver.at(design.antenna, sweep), 7) / FREQUENCIES
    return Timing(whole, error, monitor.compile_seconds)


def accurate_meshes() -> list[tuple[Discretisation, FiniteElements]]:
    """Each mesh of the family that meets the tolerance, with the fewest rings."""
    antenna = ctsjax.load(REFERENCE.with_suffix(".toml")).antenna
    rectangles = cross_section(antenna.feed, antenna.slots)
    sizes = {2: (0.6, 0.8, 1.0), 3: (1.2, 1.5, 1.8), 4: (2.0, 2.5, 3.0)}
    elements = [(order, size) for order, each in sizes.items() for size in each]
    found = []
    for (order, size), absorber in itertools.product(elements, (3.0, 4.5, 6.0)):
        for rings in (0, 1, 2):
            grid = Discretisation(order, size * 1e-3, rings, 0.5e-3, absorber * 1e-3)
            solver = FiniteElements(Scene.of_feed(rectangles), LOWEST, grid)
            error = np.abs(list(map(solver.s11, KNOWN.frequency, KNOWN.theta)) - EXPECTED).max()
            if error <= TOLERANCE:
                found.append((grid, solver))
                break
    return found


def time_elements(solver: Any, repeats: int) -> tuple[float, float]:
    """Seconds per frequency, and the largest error."""
    found = []
    each = best_time(
        lambda: found.append([*map(solver.s11, KNOWN.frequency, KNOWN.theta)]), repeats
    )
    return each / EXPECTED.size, np.abs(found[-1] - EXPECTED).max()


def operations(jaxpr: Any) -> float:
    """Real additions and multiplications in a traced program; other functions count as none."""
    total = 0.0
    for step in jaxpr.eqns:
        name, inner = step.primitive.name, list(jaxprs_in_params(step.params))
        if inner:
            total += step.params.get("length", 1) * operations(inner[0])
            continue
        if not step.invars or not step.outvars or not hasattr(step.outvars[0].aval, "dtype"):
            continue
        given, made = step.invars[0].aval, step.outvars[0].aval
        add, multiply = {"f": (1, 1), "c": (2, 6)}.get(made.dtype.kind, (0, 0))
        if name == "dot_general":
            depth = math.prod(given.shape[n] for n in step.params["dimension_numbers"][0][0])
        else:
            shape = (1, 1, *given.shape)
            depth = {
                "lane_matmul": shape[min(3, len(shape) - 1)],
                "lu": shape[-2] / 3,
                "triangular_solve": shape[-1] / 2,
            }.get(name, 0)
        total += made.size * (
            depth * (add + multiply)
            + {"add": add, "sub": add, "mul": multiply, "div": multiply}.get(name, 0)
        )
    return total


def share_of_the_machine(seconds: float) -> None:
    design, counts = problem_of(ctsjax.load(REFERENCE.with_suffix(".toml"))), []
    for size in (BATCH, 2 * BATCH):
        program = Solver(design, False, {"s11"}, size, Monitor(), "").program
        traced = jax.make_jaxpr(program.function)(*program.example).jaxpr
        counts.append(operations(partial_eval.dce_jaxpr(traced, [True])[0]))
    each, square = (counts[1] - counts[0]) / BATCH, np.ones((2000, 2000))
    rate = 2 * len(square) ** 3 / best_time(lambda: square @ square, 5)
    print(
        f"{each / 1e3:.0f} thousand operations per frequency: {each / seconds / 1e9:.1f} GFLOP/s,"
        " or"
        f" {each / seconds / rate:.0%} of the {rate / 1e9:.0f} that a large matrix product reaches"
    )


def main() -> None:
    """feed-16-wideband, every frequency solved; each solver on one core, and within 0.005."""
    with threadpool_limits(1):
        meshes = sorted(accurate_meshes(), key=lambda mesh: mesh[1].unknowns)[:6]
        peers = {
            "scikit-fem": meshes,
            "NGSolve": [(grid, NGSolveFeed(solver, LOWEST, grid)) for grid, solver in meshes],
        }
        fastest = math.inf
        for label, solvers in peers.items():
            timed = [(time_elements(solver, 3), grid, solver) for grid, solver in solvers]
            accurate = (each for each in timed if each[0][1] <= TOLERANCE)
            (each, error), grid, solver = min(accurate, key=lambda each: each[0])
            fastest = min(fastest, each)
            mesh = f"order {grid.order}, {grid.size * 1e3:g} mm, {solver.unknowns:,} unknowns"
            print(f"{label}: {each * 1e3:.1f} ms per frequency, error {error:.4f}; {mesh}")
        for label in ("draft", "normal"):
            model = time_model(label == "draft")
            if model.error > TOLERANCE:
                raise SystemExit("ctsjax is not within the tolerance, so there is no comparison.")
            print(
                f"ctsjax, {label}: {model.each * 1e6:.1f} µs, error {model.error:.4f}, compiled in"
                f" {model.once:.1f} s; {fastest / model.each:,.0f} times the faster peer"
            )
    share_of_the_machine(model.each)
