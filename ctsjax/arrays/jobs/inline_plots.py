"""Figures of an inline array."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from ctsjax.arrays.factor import array_factor
from ctsjax.arrays.inline import Lines, field_errors
from ctsjax.arrays.inline_synthesis import Core, mapping_line
from ctsjax.report.axes import colour_map, curves


def gain_surface(
    core: Core, lines: Lines, gains: np.ndarray, limits: tuple[float, float]
) -> tuple[str, Figure]:
    """With each section's contour and choice, and where no mapping line will do."""
    z, phase = np.linspace(0.8 * limits[0], 1.1 * limits[1], 241), np.linspace(0, 180, 181)
    section = core.behind(z, np.radians(phase)[:, None])
    labels = "Input line's impedance", "Its phase (deg)", "Share passed on"
    figure, axes = colour_map(z, phase, section.gain, labels, vmin=0, vmax=1)
    axes.contour(z, phase, section.gain, np.unique(gains), colors="k", linewidths=0.6)
    barred = np.isnan(mapping_line(section.matching_load)[0])
    axes.contourf(z, phase, 1.0 * barred, [0.5, 1.5], colors="w", alpha=0.45)
    axes.plot(lines.z[:, 0], np.degrees(lines.phase[:, 0]) % 180, "o", color="C3", markersize=4)
    return (
        "The gain surface and the sections' choices. In pale regions no mapping line exists.",
        figure,
    )


def responses(
    frequency: np.ndarray, designs: Mapping[str, tuple], wanted: np.ndarray
) -> Iterator[tuple[str, Figure]]:
    """Each design is its S11 and its fields."""
    if frequency.size > 1:
        matches = {name: 20 * np.log10(np.abs(x[0]) + 1e-9) for name, x in designs.items()}
        yield "Match", curves(frequency / 1e9, matches, "Frequency (GHz)", "S11 (dB)", -45)
        spreads = {
            name: np.ptp(field_errors(x[1], wanted)[0], axis=0) for name, x in designs.items()
        }
        figure = curves(frequency / 1e9, spreads, "Frequency (GHz)", "Spread (dB)")
        figure.axes[0].set_ylim(0, min(figure.axes[0].get_ylim()[1], 12))
        yield "The fields against the illumination", figure


def pattern(fields: Mapping[str, np.ndarray], spacing: float) -> tuple[str, Figure]:
    """The array factor, with `spacing` in wavelengths."""
    angles = np.linspace(-90, 90, 721)
    sizes = {
        name: np.abs(array_factor(np.outer(range(len(x)), [spacing, 0, 0]), x, np.radians(angles)))
        for name, x in fields.items()
    }
    levels = {name: 20 * np.log10(x / x.max() + 1e-9) for name, x in sizes.items()}
    caption = f"The array factor, with the elements {spacing:.3g} wavelengths apart"
    return caption, curves(angles, levels, "From broadside, toward the far end (deg)", "dB", -45)
