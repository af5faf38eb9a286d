"""The peers section of benchmark.py. Each peer must give ctsjax's numbers before it is timed."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import skrf
from benchmark_feed import best_time

import ctsjax
from ctsjax.runtime.programs import cpu_options

STACKS, ETA, LIGHT = 1000, 376.730313412, 299_792_458.0
FREQUENCY = np.linspace(26.5e9, 40e9, 101)
EPS_R, SPACER = 2.2, 1.25e-3


def axial_ratio(x: Any, y: Any) -> Any:
    """In decibels, from the two axes' transmissions."""
    right, left = abs(x + 1j * y), abs(x - 1j * y)
    return 20 * jnp.log10((right + left) / abs(right - left))


def ours(values: Any) -> Any:
    """`values` has a row for each sheet: L and C along x, then along y."""
    first, second, third = (ctsjax.Sheet(*row, rotation=np.pi / 4) for row in values)
    spacer = ctsjax.Slab(SPACER, EPS_R)
    stack = ctsjax.Antenna(layers=(first, spacer, second, spacer, third))
    return ctsjax.evaluate(stack, FREQUENCY, 0.0, 0.0).axial_ratio_db


def by_scikit_rf(stacks: np.ndarray) -> np.ndarray:
    band, omega = skrf.Frequency.from_f(FREQUENCY, unit="Hz"), 2 * np.pi * FREQUENCY
    gamma = 1j * omega / LIGHT * EPS_R**0.5
    spacer = skrf.media.DefinedGammaZ0(band, z0_port=ETA, z0=ETA / EPS_R**0.5, gamma=gamma).line(
        SPACER, "m"
    )

    def sheet(inductance: float, capacitance: float) -> Any:
        y = ETA * (1j * omega * capacitance + 1 / (1j * omega * inductance))
        s = np.array([[-y, 2 + 0 * y], [2 + 0 * y, -y]]) / (2 + y)
        return skrf.Network(frequency=band, s=s.transpose(2, 0, 1), z0=ETA)

    def passed(axis: np.ndarray) -> np.ndarray:
        return (sheet(*axis[0]) ** spacer ** sheet(*axis[1]) ** spacer ** sheet(*axis[2])).s[
            :, 1, 0
        ]

    return axial_ratio(
        *(np.array([passed(x[:, part]) for x in stacks]) for part in ([0, 1], [2, 3]))
    )


def by_paramrf(values: Any) -> Any:
    import pmrf  # noqa: PLC0415
    from pmrf import models  # noqa: PLC0415

    band = pmrf.Frequency(26.5, 40, FREQUENCY.size, "ghz")
    spacer = models.PhaseLine(
        z0=ETA / EPS_R**0.5, theta=360e9 * SPACER * EPS_R**0.5 / LIGHT, f0=1e9
    )

    def passed(axis: Any) -> Any:
        a, b, c = (models.ShuntInductor(L=x[0]) ** models.ShuntCapacitor(C=x[1]) for x in axis)
        return (a**spacer**b**spacer**c).s(band, z0=ETA)[:, 1, 0]

    return axial_ratio(passed(values[:, :2]), passed(values[:, 2:]))


def compare(what: str, mine: Callable[[], Any], peers: dict[str, Callable[[], Any]]) -> None:
    known, own = np.asarray(mine()), best_time(lambda: np.asarray(mine()), 7)
    print(f"{what}: {1e3 * own:.1f} ms")
    for name, peer in peers.items():
        try:
            np.testing.assert_allclose(peer(), known, rtol=1e-6, atol=1e-6)
        except ImportError:
            print(f"  {name} is not installed")
            continue
        theirs = best_time(lambda: np.asarray(peer()), 3)  # noqa: B023
        print(f"  {name}: {1e3 * theirs:.1f} ms; ctsjax is {theirs / own:.1f} times as fast")


def main() -> None:
    """Best of several runs on one core, with compiling left out for all."""
    random = np.random.default_rng(0)
    outer, inner = [2.78e-9, 1e-15, 3.5e-9, 12.2e-15], [1.39e-9, 1e-15, 1.75e-9, 24.4e-15]
    stacks = np.array([outer, inner, outer]) * random.uniform(0.9, 1.1, (STACKS, 3, 4))
    mine = jax.jit(jax.vmap(ours), compiler_options=cpu_options())
    # On one core paramrf runs under vmap. On two, its batches of LAPACK solves can deadlock.
    theirs = jax.jit(jax.vmap(by_paramrf), compiler_options=cpu_options())
    compare(
        f"{STACKS:,} three-sheet polarizers at {FREQUENCY.size} frequencies",
        lambda: mine(stacks),
        {"scikit-rf": lambda: by_scikit_rf(stacks), "paramrf": lambda: theirs(stacks)},
    )
    places, weights = (
        random.uniform(-4, 4, (256, 3)) * [1, 1, 0],
        random.normal(size=512).view(complex),
    )
    theta, phi = np.meshgrid(np.radians(np.arange(91.0)), np.radians(np.arange(360.0)))

    def by_phased_array() -> Any:
        import phased_array  # noqa: PLC0415

        return phased_array.array_factor_vectorized(theta, phi, *places.T[:2], weights, 2 * np.pi)

    compare(
        "the pattern of 256 scattered elements on a 1° hemisphere",
        lambda: ctsjax.array_factor(places, weights, theta, phi),
        {"phased-array-modeling": by_phased_array},
    )
