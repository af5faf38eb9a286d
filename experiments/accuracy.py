"""Errors in S11: against the stored reference solutions, and on feeds scattered at random.

python experiments/accuracy.py
"""

import dataclasses
from pathlib import Path

import jax
import numpy as np

import ctsjax
from ctsjax.analysis.survey import Solver
from ctsjax.antenna.checks import broken
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.design import problem_of
from ctsjax.spec.sampling import Points

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"


def against_references() -> None:
    print(f"{'largest error':24}{'draft':>10}{'normal':>10}{'fine':>10}")
    for path in sorted(REFERENCE.glob("*.toml")):
        design = problem_of(ctsjax.load(path))
        table = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1)
        points = Points(table[:, 0], *np.radians(table[:, 1:3].T))
        known = {"s11": table[:, 3] + 1j * table[:, 4]}
        known |= {"axial_ratio_db": table[:, 5]} if table.shape[1] > 5 else {}
        levels = (
            (dataclasses.replace(design, is_draft=True), False),
            (design, False),
            (design, True),
        )
        solvers = (Solver(*x, set(known), len(table), Monitor(), "", seldom=True) for x in levels)
        found = [solver.at(design.antenna, points) for solver in solvers]
        for name, values in known.items():
            errors = "".join(f"{np.abs(each[name] - values).max():10.5f}" for each in found)
            print(f"{path.stem if name == 's11' else '  its axial ratio, dB':24}{errors}")


def on_scattered_feeds(count: int = 200) -> None:
    """Badly matched feeds, some overmoded, with every dimension off by 30% rms."""
    design, random = (
        problem_of(ctsjax.load(REFERENCE / "feed-16-wideband.toml")),
        np.random.default_rng(0),
    )
    points = Points(np.linspace(13.5e9, 31e9, 32), np.zeros(32), np.zeros(32))
    normal, fine = (Solver(design, level, {"s11"}, 32, Monitor(), "") for level in (False, True))
    changes = []
    while len(changes) < count:
        feed = jax.tree.map(lambda x: x * np.exp(0.3 * random.normal()), design.antenna.feed)
        antenna = dataclasses.replace(design.antenna, feed=feed)
        if not broken(antenna, design.limits):
            change = np.abs(normal.at(antenna, points)["s11"] - fine.at(antenna, points)["s11"])
            # NaN marks a feed too large for the truncations that were compiled.
            changes += [change.max()] if np.isfinite(change).all() else []
    median, tenth = np.percentile(changes, [50, 90])
    print(
        f"normal against fine on {count} scattered feeds, worst of 32 frequencies: median"
        f" {median:.4f}, 90th percentile {tenth:.4f}, largest {max(changes):.3f}"
    )


if __name__ == "__main__":
    against_references()
    on_scattered_feeds()
