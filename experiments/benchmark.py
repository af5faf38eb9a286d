"""Every figure of speed and memory, with its method and its peer.

    python experiments/benchmark.py [SECTION …]

The sections are release, feed, gradient, fit, seeds, device, peers, slots and batches. All take
about an hour on two cores; run nothing else meanwhile.
The peers need the `benchmark` extra. It needs a POSIX system.
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import benchmark_feed
import benchmark_release
import benchmark_search
import jax
import numpy as np
from benchmark_feed import REFERENCE, best_time

import ctsjax
from ctsjax.analysis.survey import Solver, batch_size, numbers_of
from ctsjax.designfile.reader import parse
from ctsjax.designfile.shipped import shipped
from ctsjax.jobs.setup import one_blas_thread
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import cpu_options
from ctsjax.spec.design import problem_of
from ctsjax.spec.sampling import Points

FEED = REFERENCE.with_suffix(".toml")
FORTY = (
    FEED.read_text()
    .replace('theta = ["0 deg", "40 deg"]', "")
    .replace(
        '["17.7 GHz", "20 GHz", "23 GHz", "27 GHz", "31 GHz"]',
        '{ from = "17.7 GHz", to = "31 GHz", points = 40 }',
    )
)


def gradient() -> None:
    """The mean of |S11|² over 512 frequencies, and its derivative by every dimension."""
    design = problem_of(ctsjax.load(FEED))
    numbers = numbers_of(design.antenna)
    points = Points(np.linspace(*design.sweep.band, 512), np.zeros(512), np.full(512, np.pi / 2))

    def value(numbers: jax.Array) -> jax.Array:
        s11 = design.model(False).figures({"s11"}, list(numbers), points)["s11"]
        return (s11.real**2 + s11.imag**2).mean()

    programs = []
    for name, function in (("value and gradient", jax.value_and_grad(value)), ("value", value)):
        jax.clear_caches()
        start = time.perf_counter()
        programs.append(jax.jit(function).lower(numbers).compile(cpu_options()))
        print(f"{name}: traced and compiled in {time.perf_counter() - start:.1f} s")
    # The two take turns, so that a slow spell of the machine falls on both.
    with one_blas_thread():
        runs = [lambda x=x: jax.block_until_ready(x(numbers)) for x in programs]
        both, alone = np.min([[best_time(run, 3) for run in runs] for _ in range(10)], axis=0)
    print(
        f"a value takes {1e3 * alone:.1f} ms; with all {numbers.size} derivatives it costs"
        f" {both / alone:.2f} values"
    )


def _time_slots(count: str) -> None:
    text = (
        shipped()["ka-feed"].replace("count = 16", f"count = {count}").replace('"30 mm"', '"60 mm"')
    )
    design, monitor = parse(text, "feed"), Monitor()
    batch = batch_size(design, 512)
    solver, times = Solver(design, False, {"s11"}, batch, monitor, ""), []
    for size in (2 * batch, 20 * batch):
        points = Points(
            np.linspace(*design.sweep.band, size), np.zeros(size), np.full(size, np.pi / 2)
        )
        with one_blas_thread():
            times.append(best_time(lambda: solver.at(design.antenna, points), 3))  # noqa: B023
    print(
        f"{count} slots: {1e3 * times[1] / size:.3g} ms per frequency; ten times the frequencies"
        " take"
        f" {times[1] / times[0]:.1f} times as long; compiled in {monitor.compile_seconds:.0f} s",
        end="; ",
    )


def measured(folder: str, *arguments: object, quiet: bool = True) -> tuple[float, float]:
    """Seconds and gigabytes of a Python process, with the cache in that folder."""
    start, output = time.perf_counter(), subprocess.DEVNULL if quiet else None
    environment = os.environ | {"CTSJAX_CACHE": f"{folder}/cache"}
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        print(f"  (exit status {os.waitstatus_to_exitcode(status)} from {arguments})")
    return time.perf_counter() - start, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def slots() -> None:
    """A feed laid out from limits, each in a process of its own."""
    for count in (16, 64, 256):
        with tempfile.TemporaryDirectory() as folder:
            memory = measured(folder, Path(__file__).absolute(), "--slots", count, quiet=False)[1]
        print(f"{memory:.2f} GB")


def peers() -> None:
    """Libraries that do some of the same jobs, each on one core."""
    import benchmark_peers  # noqa: PLC0415

    benchmark_peers.main()


def batches() -> None:
    """The reference feed at 40 frequencies, with every gap varied; from cold."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "feed.toml").write_text(FORTY)
        seconds, memory = measured(
            folder, "-m", "ctsjax", "tolerance", "feed.toml", "--sigma", "20 um"
        )
        print(f"tolerance, 1,000 builds: {seconds:.0f} s, {memory:.2f} GB")
        runs = []
        for count in (10_000, 100_000):
            arguments = (
                "sweep",
                "feed.toml",
                "--vary",
                "feed.*.gap=+-20um",
                "--samples",
                count,
                "--out",
                count,
            )
            seconds, memory = measured(folder, "-m", "ctsjax", *arguments)
            summary = json.loads(Path(folder, str(count), "summary.json").read_text())
            runs.append((seconds, summary["seconds"]["run"]))
            print(
                f"sweep of {count:,} feeds: {seconds:.0f} s, of which {runs[-1][1]:.0f} s"
                f" evaluating; {memory:.2f} GB"
            )
        whole, evaluating = np.divide(runs[1], runs[0])
        print(f"ten times the designs take {whole:.1f} times as long; {evaluating:.1f} to evaluate")


SECTIONS = {
    "release": benchmark_release.main,
    "feed": benchmark_feed.main,
    "gradient": gradient,
    "fit": benchmark_search.fit,
    "seeds": benchmark_search.seeds,
    "device": benchmark_search.device,
    "peers": peers,
    "slots": slots,
    "batches": batches,
}

# The peers use one core, so in these sections ctsjax gets no more. A ratio is steadier there too.
ON_ONE_CORE = ("feed", "gradient", "peers")


def on_one_core(section: str) -> None:
    """Run a section in a process that is tied to one core. That needs Linux."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        command = [sys.executable, __file__, "--section", section]
        subprocess.run(command, env=os.environ | {"PJRT_NPROC": "1"}, check=True)
    finally:
        os.sched_setaffinity(0, cores)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    # The disk cache would hide the time to compile.
    os.environ["CTSJAX_CACHE"] = "off"
    if sys.argv[1:2] == ["--slots"]:
        _time_slots(sys.argv[2])
    elif sys.argv[1:2] == ["--section"]:
        SECTIONS[sys.argv[2]]()
    elif unknown := set(sys.argv[1:]) - SECTIONS.keys():
        raise SystemExit(
            f"There is no section {unknown.pop()}. Choose from: {', '.join(SECTIONS)}."
        )
    else:
        print(
            f"{platform.machine()}, {os.cpu_count()} cores, JAX {jax.__version__} on"
            f" {jax.default_backend()}"
        )
        for name in sys.argv[1:] or SECTIONS:
            print(f"\n{name}: {SECTIONS[name].__doc__}")
            if name in ON_ONE_CORE:
                on_one_core(name)
            else:
                subprocess.run([sys.executable, __file__, "--section", name], check=True)
