"""The array papers' reproducible results, published beside computed.

python experiments/syntheses.py
"""

import numpy as np

import ctsjax
from ctsjax.arrays import dipoles, embedded, loads
from ctsjax.arrays.inline import example_core
from ctsjax.arrays.inline_synthesis import Core
from ctsjax.arrays.patch import Patch, PatchCircuit, reflection
from ctsjax.arrays.refine.patch import resonance
from ctsjax.farfield import sphere


def row(what: str, published: object, computed: object, why: str = "") -> None:
    print(f"  {what:44}{published!s:26}{computed!s:26}{why}")


def gaussian() -> None:
    """Buttazzoni et al. (2021)"""
    for width, span, count, sll in (
        (7.8, 4.3, 10, -18.36),
        (2.1, 16.3, 32, -18.10),
        (2.1, 9, 31, -18.89),
        (2.1, 18, 31, -18.89),
        (3.9, 9.7, 24, -19.71),
    ):
        found = ctsjax.gaussian(count, np.radians(width), span=span, refine=True).summary
        why = "9.0 is probably half the span" * (span == 9)
        row(
            f"Table 1, {count} elements over {span} λ: SLL",
            sll,
            f"{found['published']['sll_db']:.2f}; refined {found['sll_db']:.2f}",
            why,
        )
    for count, drop, known in ((41, 100, "5.7, −14.27, 1.18"), (61, 35, "4.8, −21.51, 2.85")):
        found = ctsjax.gaussian(count, np.radians(5), drop, spacing=0.5).summary
        figures = ", ".join(
            f"{found[x]:.2f}" for x in ("first_null_width_deg", "sll_db", "dynamic_range")
        )
        row(
            f"Table 2, {count} elements: width, SLL, range",
            known,
            figures,
            "the drop of 35 dB is fitted" * (drop == 35),
        )


def conformal() -> None:
    """Ferreira et al."""

    def line(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        waves = (
            np.exp(1j * np.pi * np.outer(np.cos(theta), range(8)))
            * (np.sin(theta) > -1e-9)[:, None]
        )
        return np.stack([waves, 0 * waves], axis=1)

    found = ctsjax.conformal(
        ctsjax.EmbeddedArray(1e9, 8, line, sphere.grid(0.05)),
        np.pi / 2,
        0,
        -30,
        over="theta",
        refine=False,
    )
    row(
        "Dolph–Chebyshev, 8 elements, −30 dB",
        ".2622 .5187 .8120",
        " ".join(f"{abs(x):.4f}"[1:] for x in found.data["waves"][:3]),
    )
    band, substrate = np.linspace(3.2e9, 3.7e9, 501), ctsjax.Microstrip(2.5, 0.762e-3, 0.0022)
    cylinder = 94, 0.87e-12, -0.58, 3.83e-10, -6.54, 2.21e-9
    for name, circuit, length, share, known in (
        ("first cylinder", cylinder, 27.11e-3, 0.25, "3.384 GHz, −17 dB"),
        ("final cylinder", cylinder, 26.13e-3, 0.21, "3.5 GHz, −54 dB"),
        (
            "final sphere",
            (91, 0.63e-12, 6.69e-3, 2.32e-10, -4.10, 1.54e-9),
            26.06e-3,
            0.20,
            "3.5 GHz, −35 dB",
        ),
        (
            "final cone",
            (104, 0.33e-12, -0.26, 3.01e-10, -4.01, 1.53e-9),
            26.18e-3,
            0.23,
            "3.5 GHz, −34 dB",
        ),
    ):
        s11 = reflection(
            PatchCircuit(*circuit), substrate, Patch(length, 1.3 * length, share * length), band
        )
        frequency, size = resonance(band, np.asarray(s11))
        row(
            f"The patch's circuit, {name}",
            known,
            f"{frequency / 1e9:.3f} GHz, {20 * np.log10(size):.1f} dB",
            "published by full wave",
        )


def coupled() -> None:
    """The coupled-array paper"""
    active = np.array([58.5 + 34.4j, 57.5 + 19.5j, 56.9 + 20.1j, 62.4 + 33.3j])
    row(
        "Table 4, VSWR at broadside",
        "1.9 1.47 1.48 1.87",
        " ".join(f"{x:.2f}" for x in embedded.vswr((active - 50) / (active + 50))),
    )
    row(
        "Table 5, parts 1 and 4 (nH, pF)",
        "3.18 0.78",
        (loads.parts_for(np.array([49, -83.1]), 2.45e9) * [1e9, 1e12]).round(3),
    )
    for loss in (0, 1):
        array = ctsjax.dipole_array(
            2.45e9, dipoles.lattice(15, 1, 15.63e-3), radius=0.5e-3, loss=loss
        )
        for name, x in ctsjax.parasitic(array).summary["stages"].items():
            known = "12.67, on FR4" if name == "Published" else "–"
            row(
                f"15 dipoles, {loss} Ω, {name.lower()}: D, gain",
                known,
                f"{x['directivity_dbi']:.2f}, {x['realised_gain_dbi']:.2f}",
            )


def inline() -> None:
    """Oldoni et al. (2024)"""
    (s11, s21), (_, s22) = example_core("paper", np.ones(1))[0]
    core = Core(s11, s21, s22)
    row(
        "Critical gain, gain limit",
        "0.8147, 0.884",
        f"{core.critical_gain:.4f}, {core.gain_limit:.4f}",
    )
    for z, phase, known in (
        (2.4, 81, ".038, .987∠29.9"),
        (2.04, 47, ".5, .714∠0.8"),
        (1.6, 41, ".67, .5∠−6"),
        (1.25, 47, ".75, .31∠−4"),
    ):
        section = core.behind(z, np.radians(phase))
        load = section.matching_load
        row(
            f"Section {z}, {phase}°: gain, Γ_M",
            known,
            f"{section.gain:.3f}, {abs(load):.3f}∠{np.angle(load, deg=True):.1f}",
            "z is printed rounded",
        )
    for count in (4, 8):
        stages = ctsjax.inline("patch", 21e9, count, optimise=True).summary["stages"]
        for name, x in stages.items():
            row(
                f"{count} patches, {name.lower()}: band, spread",
                "–",
                f"{x['bandwidth_percent']:.2f}%, {x['band_spread_db']:.2f} dB",
            )


if __name__ == "__main__":
    row("", "Published", "Computed")
    for paper in (gaussian, conformal, coupled, inline):
        print(paper.__doc__)
        paper()
