"""Maps the infinite array over its scans (Foglia Manzillo 2017, sections 3.2 to 3.4)."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax.analysis.blind_angles import HARMONICS, Scanner
from ctsjax.antenna.blindness import refuse_printed
from ctsjax.antenna.checks import cautions
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.sizing import accuracy_for
from ctsjax.declaration.spans import distinct, listed
from ctsjax.errors import DesignError, ModelError
from ctsjax.formats.csv_files import records
from ctsjax.jobs.report import Report, job
from ctsjax.jobs.setup import Level, Source, at_level, is_fine, one_blas_thread, read
from ctsjax.report.document import Document, Figures, Paragraph, Table
from ctsjax.runtime.monitor import Monitor, Progress

# The directions of the maps, in degrees.
_THETA, _PHI = np.arange(0.0, 90), np.arange(0.0, 181, 5)
_MOST_FREQUENCIES = 41
_MOST_SEARCHED = 9


def _some(values: np.ndarray, most: int) -> np.ndarray:
    return values[np.linspace(0, values.size - 1, min(most, values.size)).round().astype(int)]


def _mapped(scanner: Scanner, frequency: Any, theta: Any, phi: Any) -> dict[str, np.ndarray]:
    axes = np.broadcast_arrays(frequency, theta, phi)
    s11, power = scanner.solve(axes[0], *np.radians(axes[1:]))
    if not np.isfinite(s11).all():
        raise ModelError(
            "The model gave no finite S11. Move the frequency by a part in a thousand."
        )
    columns = dict(zip(("frequency_hz", "theta_deg", "phi_deg"), axes, strict=True))
    return columns | {"s11_re": s11.real, "s11_im": s11.imag, "main_beam_share": power}


def _harmonics(scanner: Scanner, *point: Any) -> dict[str, np.ndarray]:
    network = scanner.network(*point)
    order = np.arange(-HARMONICS, HARMONICS + 1)[:, None]
    axes = np.broadcast_arrays(point[0], *map(np.degrees, point[1:]), order)
    columns = dict(zip(("frequency_hz", "theta_deg", "phi_deg", "harmonic"), axes, strict=True))
    for name, values in network._asdict().items():
        columns |= {f"{name}_re": values.real + 0 * order, f"{name}_im": values.imag + 0 * order}
    return {name: values.T for name, values in columns.items()}


def _figures(
    sky: dict[str, Any], planes: dict[str, Any], frequency: np.ndarray
) -> Iterator[tuple[str, Any]]:
    from ctsjax.report.axes import colour_map, curves  # noqa: PLC0415

    def size(columns: dict[str, Any]) -> np.ndarray:
        return np.hypot(columns["s11_re"], columns["s11_im"])

    at = f"{sky['frequency_hz'][0, 0] / 1e9:.4g} GHz"
    labels = "θ (deg)", "φ (deg)", "|S11|"
    yield f"Every scan at {at}", colour_map(_THETA, _PHI, size(sky), labels, vmin=0, vmax=1)[0]
    cuts = {"E-plane": size(sky)[0], "φ = 45°": size(sky)[9], "H-plane": size(sky)[18]}
    yield f"The principal planes at {at}", curves(_THETA, cuts, "θ (deg)", "|S11|")
    for name, values in zip(("E-plane", "H-plane"), size(planes), strict=True):
        if frequency.size > 1:
            labels = "θ (deg)", "Frequency (GHz)", "|S11|"
            yield name, colour_map(_THETA, frequency / 1e9, values, labels, vmin=0, vmax=1)[0]


@job
def scan(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    frequency: Any = None,
    theta: Any = None,
    phi: Any = None,
) -> Report:
    """Map a design's slots and layers as an infinite array. Arguments are as for `analyze`.

    The result's `data` has the columns of "scan", "blind" and "harmonics".
    """
    fine = is_fine(accuracy)
    problem = at_level(read(source, frequency, theta, phi), accuracy)
    if problem.antenna.slots is None:
        raise DesignError("slots: missing. A scan is that of a slot array: add [slots].")
    infinite = dataclasses.replace(problem.antenna.slots, count=None)
    refuse_printed(problem.antenna)
    antenna = Antenna(infinite, problem.antenna.layers)
    monitor = Monitor(progress)
    frequency = _some(distinct(listed(problem.sweep.frequency)), _MOST_FREQUENCIES)
    middle = frequency[frequency.size // 2]
    searched = _some(frequency, _MOST_SEARCHED)
    phis = distinct(np.append(_some(listed(problem.sweep.phi), 4), [0, math.pi / 2]))
    with one_blas_thread():
        scanner = Scanner(antenna, accuracy_for(antenna, frequency, fine=fine), monitor)
        sky = _mapped(scanner, middle, _THETA, _PHI[:, None])
        planes = _mapped(scanner, frequency[:, None], _THETA, np.array([0.0, 90])[:, None, None])
        blind = []
        for done, plane in enumerate(itertools.product(searched, phis), 1):
            blind += scanner.blind(*map(float, plane))
            monitor.progress("Searching for blind angles", done, searched.size * phis.size)
        theta, phi = np.meshgrid(_some(listed(problem.sweep.theta), 10), phis)
        harmonics = _harmonics(scanner, middle, theta.ravel(), phi.ravel())
    both_maps = {name: np.append(sky[name], planes[name]) for name in sky}
    data: dict[str, Any] = {"scan": both_maps, "harmonics": harmonics}
    found = {}
    if blind:
        found = data["blind"] = {name: [row[name] for row in blind] for name in blind[0]}
    warnings = [
        f"No mode was found behind the dip at {row['theta_deg']:.2f}° in the plane φ ="
        f" {row['phi_deg']:g}° at {row['frequency_hz'] / 1e9:.5g} GHz."
        for row in blind
        if row["cause"] == "no mode found"
    ]
    warnings += cautions(antenna, frequency, np.zeros(1), np.zeros(1))
    said = Paragraph(
        f"Blind angles: {len(blind) or 'none'} below 89° at {searched.size} frequencies, in the"
        f" planes φ = {', '.join(f'{x:g}°' for x in np.degrees(phis))}."
    )
    headings = {
        "GHz": "frequency_hz",
        "φ (deg)": "phi_deg",
        "θ (deg)": "theta_deg",
        "|S11|": "s11_magnitude",
        "Cause": "cause",
        "At (deg)": "cause_theta_deg",
    }
    shown = {title: np.array(found.get(name, [])) for title, name in headings.items()}
    table = Table.of(shown | {"GHz": shown["GHz"] / 1e9})
    first = {name: harmonics[name][0] for name in list(harmonics)[3:-2]}
    note = (
        f"Admittances in parallel, over the guide's, at {middle / 1e9:.4g} GHz and the first scan"
        " in harmonics.csv."
    )

    def document() -> Document:
        sections: dict[str, Any] = {
            "Blindness": [said, table if blind else None],
            "Active reflection": [Figures(_figures(sky, planes, frequency))],
            "Harmonics": [Paragraph(note, "quiet"), Table.of(first)],
        }
        return Document("The slots and layers as an infinite array.", sections)

    return Report(
        problem.name,
        {"blind": records(found) if blind else [], "accuracy": accuracy},
        warnings=warnings,
        data=data,
        headline=[said, table],
        document=document,
    )
