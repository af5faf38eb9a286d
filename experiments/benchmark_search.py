"""The sections of benchmark.py on the fitted sweep, on seeds, and on a device's batches."""

import dataclasses
import time

import jax
import numpy as np
from benchmark_feed import REFERENCE

import ctsjax
from ctsjax.analysis.dense import DenseSweep
from ctsjax.analysis.survey import Solver
from ctsjax.antenna.checks import broken
from ctsjax.designfile.reader import parse
from ctsjax.designfile.shipped import shipped
from ctsjax.jobs.setup import one_blas_thread
from ctsjax.runtime import devices, programs
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Grid

FEED = REFERENCE.with_suffix(".toml").read_text()
FREQUENCIES = 2000


def _feed(points: int) -> Problem:
    sweep = f'sweep.frequency = {{ from = "13.6 GHz", to = "31 GHz", points = {points} }}\n'
    return parse(sweep + FEED[FEED.index("[slots]") :], "feed")


def fit(count: int = 200) -> None:
    """Seeded feeds at 2,000 frequencies, with every dimension off by up to 30% rms."""
    problem, random = _feed(FREQUENCIES), np.random.default_rng(0)
    fitted = DenseSweep(problem, False, Monitor())
    direct = Solver(problem, False, {"s11"}, 1000, Monitor(), "")
    rows = []
    with one_blas_thread():
        while len(rows) < count:
            leaves, structure = jax.tree.flatten(problem.antenna.feed)
            scatter = 0.3 * (len(rows) + 1) / count * random.normal(size=len(leaves))
            feed = jax.tree.unflatten(structure, leaves * np.exp(scatter))
            antenna = dataclasses.replace(problem.antenna, feed=feed)
            if broken(antenna, problem.limits):
                continue
            exact = direct.survey(antenna, Grid.of(problem)).figures["s11"]
            # NaN marks a feed too large for the truncations.
            if np.isfinite(exact).all():
                survey = fitted.survey(antenna)
                error = np.abs(survey.figures["s11"] - exact).max()
                rows.append((error, survey.fit.solved.size, np.abs(exact).max()))
    errors, solves, worst = np.transpose(rows)
    print(
        f"largest error {errors.max():.1e}; {np.median(solves):.0f} solves at the median, and at"
        f" most {solves.max():.0f}; {np.sum(worst > 0.5)} feeds reflect over 0.5, and the worst"
        f" {worst.max():.3f}"
    )


def seeds() -> None:
    """ka-feed and ka-satcom at five seeds."""
    for name in ("ka-feed", "ka-satcom"):
        for seed in range(5):
            result = ctsjax.design(parse(f"{shipped()[name]}\n[optimizer]\nseed = {seed}", name))
            s11 = result.summary["goals"][0]["achieved"]
            print(f"{name}, seed {seed}: {'met' if result.met else 'MISSED'}, S11 {s11:.1f} dB")


def device() -> None:
    """64 starts of ka-feed, and a sweep. With no GPU, the CPU runs four in its place."""
    starts = 64
    if not devices.is_accelerated():
        print("There is no accelerator, so the counts are one's but the times are the CPU's.")
        devices._HOSTS, starts = (), 4
    calls, run = [], programs.Program.on_device

    def counted(program: programs.Program, *arguments: object) -> object:
        calls.extend([] if program._seldom else [program])
        return run(program, *arguments)

    programs.Program.on_device = counted
    start = time.perf_counter()
    text = f"{shipped()['ka-feed']}\n[optimizer]\nstarts = {starts}"
    result = ctsjax.design(parse(text, "ka-feed"))
    seconds = result.summary["seconds"]
    print(
        f"{starts} starts on {result.summary['device']}: {len(calls)} dispatches, and"
        f" {time.perf_counter() - start:.0f} s, of which {seconds['compile']:.0f} compiling;"
        f" {'goals met' if result.met else 'GOALS MISSED'}"
    )
    calls.clear()
    batch = {"vary": [{"key": "feed.*.gap", "by": "20 um"}], "samples": 4096}
    seconds = ctsjax.sweep(_feed(40), batch=batch).summary["seconds"]
    print(
        f"4,096 feeds at 40 frequencies: {len(calls)} dispatches, {seconds['run']:.1f} s running"
        f" and {seconds['compile']:.0f} s compiling"
    )
