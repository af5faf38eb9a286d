"""Figures of an inline array."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ctsjax.arrays.factor import array_factor
from ctsjax.arrays.inline import INPUT, Lines, field_errors
from ctsjax.arrays.inline_synthesis import Core, forwarded, mapping_line
from ctsjax.arrays.jobs.inline_bench import Bench
from ctsjax.report.axes import colour_map, curves


def _gain_surface(bench: Bench, core: Core, lines: Lines) -> Figure:
    """Draw the gain, with each section's contour and choice, and where no mapping line exists."""
    z = np.linspace(0.8 * bench.limits[0], 1.1 * bench.limits[1], 241)
    phase = np.linspace(0, 180, 181)
    section = core.behind(z, np.radians(phase)[:, None])
    labels = "Input line's impedance", "Its phase (deg)", "Share passed on"
    figure, axes = colour_map(z, phase, section.gain, labels, vmin=0, vmax=1)
    gains = np.unique(forwarded(np.abs(bench.wanted) ** 2))
    axes.contour(z, phase, section.gain, gains, colors="k", linewidths=0.6)
    barred = np.isnan(mapping_line(section.matching_load)[0])
    axes.contourf(z, phase, barred.astype(float), [0.5, 1.5], colors="w", alpha=0.45)
    chosen_phases = np.degrees(lines.phase[:, INPUT]) % 180
    axes.plot(lines.z[:, INPUT], chosen_phases, "o", color="C3", markersize=4)
    return figure


def figures(bench: Bench, core: Core, designs: dict[str, Lines]) -> Iterator[tuple[str, Figure]]:
    """Yield each figure of the report with its caption."""
    caption = "The gain surface and the sections' choices. In pale regions no mapping line exists."
    yield caption, _gain_surface(bench, core, designs["Closed form"])
    angles = np.linspace(-90, 90, 721)
    positions = np.outer(range(len(bench.wanted)), [bench.spacing, 0, 0])
    levels = {}
    matches = {}
    spreads = {}
    for name, lines in designs.items():
        match, fields = bench.respond(lines)
        factor = np.abs(array_factor(positions, fields[:, bench.middle], np.radians(angles)))
        levels[name] = 20 * np.log10(factor / factor.max() + 1e-9)
        matches[name] = 20 * np.log10(np.abs(match) + 1e-9)
        spreads[name] = np.ptp(field_errors(fields, bench.wanted).level_db, axis=0)
    caption = f"The array factor, with the elements {bench.spacing:.3g} wavelengths apart"
    yield caption, curves(angles, levels, "From broadside, toward the far end (deg)", "dB", -45)
    if bench.frequency.size > 1:
        yield "Match", curves(bench.frequency / 1e9, matches, "Frequency (GHz)", "S11 (dB)", -45)
        figure = curves(bench.frequency / 1e9, spreads, "Frequency (GHz)", "Spread (dB)")
        figure.axes[0].set_ylim(0, min(figure.axes[0].get_ylim()[1], 12))
        yield "The fields against the illumination", figure
