"""Redraws the computed results of Foglia Manzillo (2017), and prints published beside computed.

    python experiments/thesis.py [FOLDER]

It takes about two minutes, and writes its figures to FOLDER/report.html; default runs/thesis.
"""

import dataclasses
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
from scipy.optimize import brentq

import ctsjax
from ctsjax import Antenna, Block, Corner, Horn, Metal, Pillbox, Section, Slab, Slots
from ctsjax.cli.display import show
from ctsjax.layers.polarizer import design_cell
from ctsjax.report.axes import curves
from ctsjax.report.document import Document, Figures, Paragraph, Table
from ctsjax.runtime.programs import cpu_options

MM, GHZ, LIGHT = 1e-3, 1e9, 299_792_458.0
ANGLES = np.arange(0, 89.0, 0.25)
# Rows of what, published and computed; figures; and why they differ.
Part = tuple[list[tuple[str, str, str]], list[tuple[str, Any]], str]
_evaluate = jax.jit(ctsjax.evaluate, compiler_options=cpu_options(seldom=True))


def solved(antenna: Antenna, frequency: Any, theta: Any = 0.0, phi: Any = np.pi / 2) -> Any:
    accuracy = ctsjax.accuracy_for(antenna, frequency) if antenna.count else ctsjax.Accuracy()
    return jax.device_get(_evaluate(antenna, frequency, theta, phi, accuracy=accuracy))


def decibels(value: Any) -> np.ndarray:
    return 20 * np.log10(np.abs(value))


def band(frequency: np.ndarray, inside: np.ndarray) -> str:
    return (
        f"{frequency[inside].min() / GHZ:.1f}–{frequency[inside].max() / GHZ:.1f}"
        if inside.any()
        else "none"
    )


def slot_impedance() -> Part:
    """Slots (Figure 3.6)"""
    wavelength = 10 * MM / 3.5**0.5
    slots, lines = Slots(0.42 * wavelength, 1.4 * 0.42 * wavelength, 3.5), {}
    for share in (0.0, 0.15, 0.3, 0.5):
        found = solved(
            Antenna(slots, (Slab(share * wavelength, 3.5),)),
            LIGHT / (10 * MM),
            np.radians(ANGLES),
            np.array([[0], [np.pi / 2]]),
        )
        lines[f"h = {share} λg"] = (1 + np.abs(found.s11)) / (1 - np.abs(found.s11))
    rows = [
        (f"VSWR at broadside, {name}", "a curve only", f"{x[0, 0]:.2f}")
        for name, x in lines.items()
    ]
    figures = [
        (
            f"{plane}-plane",
            curves(ANGLES[:241], {k: x[n, :241] for k, x in lines.items()}, "θ (deg)", "VSWR"),
        )
        for n, plane in enumerate("EH")
    ]
    return (
        rows,
        figures,
        "The thesis keeps 5 modes and 11 harmonics, which errs by up to 0.013 in S11.",
    )


def blindness() -> Part:
    """Blindness (Figures 3.14 and 3.16)"""

    def covered(period: float) -> Antenna:
        return Antenna(Slots(2.5 * MM, period * 10 * MM), (Slab(1.25 * MM, 4.0),))

    frequency, figures, rows = LIGHT / (10 * MM), [], []
    for plane, phi, periods in (("E", 0.0, (0.5, 0.55, 0.6)), ("H", np.pi / 2, (0.8, 0.85, 0.9))):
        lines = {
            f"d = {x} λ": np.abs(
                solved(covered(x), frequency, np.radians(ANGLES), np.array([[phi]] * 2)).s11[0]
            )
            for x in periods
        }
        figures.append((f"{plane}-plane", curves(ANGLES, lines, "θ (deg)", "|S11|")))
        rows += [
            (
                f"{plane}-plane blind angle, {k} (deg)",
                "a curve only",
                f"{ANGLES[x[:320].argmax()]:.1f}",
            )
            for k, x in lines.items()
        ]
    onset = brentq(lambda x: float(ctsjax.blind_margin(covered(x), frequency)), 0.6, 0.9, xtol=1e-3)
    rows.append(("Period at which H-plane blindness starts (λ)", "0.75", f"{onset:.3f}"))
    return (
        rows,
        figures,
        "Blindness starts where the first harmonic meets the slab's mode; the thesis reads it off"
        " a curve.",
    )


def feed_blocks() -> Part:
    """Feed blocks (section 4.2)"""

    def run(*sizes: tuple[float, float]) -> tuple[Section, ...]:
        return tuple(Section(gap * MM, length * MM) for gap, length in sizes)

    steps = ctsjax.transformer(2 * MM, 4 * MM, 29.25 * GHZ, 2, ripple=0.05)
    blocks = {
        "transformer": Block(run((2, 2), (2.45, 2.56), (3.28, 2.56), (4, 2.35))),
        "broadband divider": Block(run((1.5, 3)), run((0.75, 0.225), (1.061, 3), (1.5, 1.05))),
        "compact divider": Block(run((2, 2.1)), run((1.2, 1.55)), run((1.2, 0.35), (2, 2.1))),
    }
    frequency = np.linspace(10, 40, 301) * GHZ
    lines = {name: decibels(solved(Antenna(block=x), frequency).s11) for name, x in blocks.items()}
    ratios = np.arange(0.1, 0.91, 0.05)
    bends = (
        Block((), run((1.8, 4)), run((1.8, 2)), Corner(1.8 * MM * x, 1.8 * MM * x), 4.0)
        for x in ratios
    )
    reflections = [abs(solved(Antenna(block=x), 40 * GHZ).s11) for x in bends]
    rows = [
        ("Transformer's gaps (mm)", "2.45, 3.28", ", ".join(f"{x.gap / MM:.2f}" for x in steps)),
        (
            "Broadband divider below −15 dB (GHz)",
            "13.8–30.0",
            band(frequency, lines["broadband divider"] < -15),
        ),
        (
            "Compact divider below −15 dB (GHz)",
            "22–40",
            band(frequency, lines["compact divider"] < -15),
        ),
        (
            "A bend's best corner block, in gaps",
            "about 0.5",
            f"{ratios[np.argmin(reflections)]:.2f}",
        ),
    ]
    figures = [("S11", curves(frequency / GHZ, lines, "Frequency (GHz)", "dB", -45))]
    return (
        rows,
        figures,
        "The thesis's compact divider has a one-sided step after the bend, and its text leaves the"
        " arm's length open. Here the step is centred, with 0.35 mm on each side of the bend.",
    )


def _patterns(found: Any, caption: str) -> tuple[str, Any]:
    sine, power = (np.reshape(x, (len(x), -1)) for x in found.h_plane)
    seen = np.abs(sine[:, 0]) < 1
    lines = {f"beam {n}": 10 * np.log10(x[seen] / x.max() + 1e-9) for n, x in enumerate(power.T)}
    return caption, curves(np.degrees(np.arcsin(sine[seen, 0])), lines, "θ (deg)", "dB", -50)


# Table 2.1: each position's angle in degrees, gain in dBi, and SLL and S11 in dB.
TABLE_2_1 = [
    (0, 28.87, -32.20, -16.41),
    (7.5, 28.61, -29.72, -20.20),
    (14, 28.77, -19.56, -24.89),
    (20, 28.84, -19.33, -25.17),
    (27, 28.52, -18.66, -23.22),
    (33, 27.80, -15.03, -20.70),
    (40.5, 26.85, -10.95, -21.50),
]


def ka_antenna(output_distance: float) -> Antenna:
    """The antenna of section 2.2, with what its text leaves out assumed.

    Those are the horn's flare, the guides' height, the feed and its place. The thesis's taper and
    bend into the feed are taken as ideal.
    """
    fed = ctsjax.load(Path(__file__).parents[1] / "tests/reference/feed-16-wideband.toml").antenna
    horns = tuple(Horn(25.65 * MM, 50 * MM, n * 12.825 * MM, wall=2 * MM) for n in range(7))
    pillbox = Pillbox(
        102.6 * MM,
        229.5 * MM,
        horns,
        output_distance,
        method="modal",
        height=3.556 * MM,
        transition=ctsjax.Transition(0.5 * MM, 8.1 * MM),
    )
    port = ctsjax.Port("WR-28", steps=())
    return dataclasses.replace(fed, pillbox=pillbox, metal=Metal(2.5e7), port=port)


def ka_band() -> Part:
    """The Ka-band antenna (Table 2.1): angle, realised gain, SLL and S11 at the port"""
    rows = []
    figures = []
    for distance in (50, 130):
        found = solved(ka_antenna(distance * MM), 29.25 * GHZ)
        angles = np.degrees(found.beam_angle)
        columns = angles, found.realised_gain_dbi, found.sll_db, decibels(found.s11)
        for n, both in enumerate(zip(TABLE_2_1, np.transpose(columns), strict=True)):
            texts = ("{:.1f}, {:.2f}, {:.1f}, {:.1f}".format(*each) for each in both)
            rows.append((f"Position {n}, feed at {distance} mm", *texts))
        figures.append(_patterns(found, f"H-plane, with the feed at {distance} mm"))
    return (
        rows,
        figures,
        "The text does not say how far the feed stands from the reflector's vertex, so two places"
        " are given. The feed is feed-16-wideband, not the thesis's.",
    )


def ltcc_beams() -> Part:
    """The switched LTCC antenna (section 5.4), at 61.5 GHz"""
    horns = tuple(Horn(2.8 * MM, 8.13 * MM, n * 1.51 * MM) for n in range(6))
    antenna = Antenna(
        Slots(0.85 * MM, 1.5 * MM, 5.8, count=8), pillbox=Pillbox(27.404 * MM, 40.3 * MM, horns)
    )
    found = solved(antenna, 61.5 * GHZ)
    rows = [
        ("Directivity (dBi)", "24.2", f"{found.directivity_dbi[0]:.2f}"),
        ("Broadside SLL (dB)", "below −19.7", f"{found.sll_db[0]:.1f}"),
        ("Worst crossover (dB)", "above −3.2", f"{found.crossover_db.min():.2f}"),
        ("Outer beam (deg)", "38 to 39", f"{np.degrees(found.beam_angle[-1]):.1f}"),
        ("Its SLL (dB)", "−11", f"{found.sll_db[-1]:.1f}"),
    ]
    return (
        rows,
        [_patterns(found, "H-plane")],
        "24.2 dBi is more than this aperture has when evenly lit. The slots' cos θ pulls the"
        " outer beam in.",
    )


def ltcc_losses() -> Part:
    """Losses of the fixed-beam LTCC antenna at 60 GHz (Tables 5.1 and 5.3)"""
    antenna = ctsjax.load("ltcc-fixed").antenna

    def lost(tangent: float, conductivity: float) -> tuple[float, float, float]:
        slots, layer = (
            dataclasses.replace(x, loss_tangent=tangent) for x in (antenna.slots, antenna.layers[0])
        )
        found = solved(
            dataclasses.replace(antenna, slots=slots, layers=(layer,), metal=Metal(conductivity)),
            60 * GHZ,
        )
        guide = Block((Section(0.48 * MM, MM),), eps_r=5.74, loss_tangent=tangent)
        plain = solved(Antenna(block=guide, metal=Metal(conductivity)), 60 * GHZ).insertion_loss_db
        return plain, (found.pillbox_loss_db + found.feed_loss_db)[0], found.directivity_dbi[0]

    dielectric, metal, both = lost(0.0023, 1e20), lost(0.0, 7e6), lost(0.0023, 7e6)
    rows = [
        ("A 0.48 mm guide, ohmic (dB/mm)", "0.021", f"{metal[0]:.3f}"),
        ("The same, dielectric (dB/mm)", "0.023", f"{dielectric[0]:.3f}"),
        ("Dielectric loss (dB)", "0.98", f"{dielectric[1]:.2f}"),
        ("Conductor loss (dB)", "1.75", f"{metal[1]:.2f}"),
        ("Both (dB)", "2.65", f"{both[1]:.2f}"),
        ("Directivity (dBi)", "17.50", f"{both[2]:.2f}"),
    ]
    why = (
        "The feed is ltcc-fixed's start, not the thesis's. The connector, its transition and the"
        " vias' own"
        " loss are left out; the path through the pillbox is the whole central ray. The closed"
        " form for"
        " a loss tangent of 0.0023 at 60 GHz is 0.030 dB/mm, a third more than the thesis gives."
    )
    return rows, [], why


def polarizer() -> Part:
    """The polarizer (chapter 6)"""
    cell, frequency = design_cell(33 * GHZ, 2.5 * MM, 2.2), np.linspace(20, 60, 801) * GHZ
    found = solved(
        Antenna(layers=ctsjax.closed_form_polarizer(33 * GHZ, 2.5 * MM, 2.2)), frequency, 0.0, 0.0
    )
    rows = [
        (
            "Inductances (nH)",
            "1.39, 1.75",
            f"{1e9 * cell.inductance_x:.3f}, {1e9 * cell.inductance_y:.3f}",
        ),
        ("Permittivity along y", "4.41", f"{cell.eps_y:.3f}"),
        ("Axial ratio below 3 dB (GHz)", "22.7–40", band(frequency, found.axial_ratio_db < 3)),
        ("Loss below 1 dB (GHz)", "from 25.7", band(frequency, found.insertion_loss_db < 1)),
    ]
    lines = {"axial ratio": found.axial_ratio_db, "loss": found.insertion_loss_db}
    why = (
        "The published axial-ratio band is that of the earlier circuit, with an anisotropic"
        " spacer in place of the capacitors."
    )
    return (
        rows,
        [("At normal incidence", curves(frequency / GHZ, lines, "Frequency (GHz)", "dB"))],
        why,
    )


def sections() -> Iterator[tuple[str, list]]:
    for part in (
        slot_impedance,
        blindness,
        feed_blocks,
        ka_band,
        ltcc_beams,
        ltcc_losses,
        polarizer,
    ):
        rows, figures, why = part()
        blocks = [Table(["", "Published", "Computed"], rows), Paragraph(why)]
        show([Paragraph(f"\n{part.__doc__}"), *blocks])
        yield part.__doc__, [*blocks, Figures(figures)]


if __name__ == "__main__":
    folder = Path(*sys.argv[1:2] or ["runs/thesis"])
    folder.mkdir(parents=True, exist_ok=True)
    page = Document("Published beside computed.", dict(sections())).html(
        "Foglia Manzillo (2017)", []
    )
    (folder / "report.html").write_text(page, "utf-8")
    print(f"\nFigures: {folder / 'report.html'}")
