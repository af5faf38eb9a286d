"""The differences between measured data and the model, as figures, columns and plots."""

import math
from typing import Any, NamedTuple

import numpy as np

from ctsjax.analysis.measured import Cuts, Measured, Sweep
from ctsjax.report.document import Table

# A pattern's differences in decibels count where it or the model is within so many of the peak.
_LEVEL_DB = 20.0
_MOST_PLOTTED_CUTS = 4


class Overlay(NamedTuple):
    """Data with the model's values: as designed, and with any fitted errors."""

    data: Measured
    designed: np.ndarray
    fitted: np.ndarray | None
    gain_dbi: float | None = None

    @property
    def models(self) -> dict[str, np.ndarray]:
        return {"model": self.designed} | ({} if self.fitted is None else {"fitted": self.fitted})


def _decibels(values: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.abs(values) + 1e-15)


def _of_sweep(data: Sweep, modelled: np.ndarray) -> dict[str, Any]:
    apart = np.abs(data.values - data.aligned(modelled)[0] * modelled)
    found = {
        "largest_difference": float(apart.max()),
        "at_frequency_hz": float(data.points.frequency[apart.argmax()]),
        "rms_difference": float(np.sqrt(np.mean(apart**2))),
        "model_worst_db": float(_decibels(modelled).max()),
    }
    if not np.iscomplexobj(data.values):
        return found
    seconds, phase, _ = data.delay(modelled)
    return found | {"delay_s": float(seconds), "phase_deg": math.degrees(phase)}


def _peak(data: Cuts, amplitudes: np.ndarray) -> np.ndarray:
    """The direction cosines of the beam: the centre of the samples above half its power."""
    weights = np.maximum(amplitudes**2 - amplitudes.max() ** 2 / 2, 0)
    # A pole is listed once for each φ, and must count once.
    weights = weights / np.where(data.theta == 0, max(np.sum(data.theta == 0), 1), 1)
    return np.sin(data.theta) * [np.cos(data.phi), np.sin(data.phi)] @ weights / weights.sum()


def _of_cuts(data: Cuts, modelled: np.ndarray) -> dict[str, Any]:
    measured, model = _decibels(data.values), _decibels(modelled / modelled.max())
    apart = np.maximum(measured, -_LEVEL_DB) - np.maximum(model, -_LEVEL_DB)
    apart = apart[np.maximum(measured, model) > -_LEVEL_DB]
    u, v = _peak(data, data.values), _peak(data, modelled)
    cosine = u @ v + math.sqrt((1 - u @ u) * (1 - v @ v))
    return {
        "largest_difference_db": float(np.abs(apart).max()),
        "rms_difference_db": float(np.sqrt(np.mean(apart**2))),
        "beam_shift_deg": math.degrees(math.acos(min(cosine, 1))),
    }


def differences(overlay: Overlay) -> dict[str, Any]:
    """One entry of the summary's "comparisons"."""
    data = overlay.data
    found: dict[str, Any] = {"file": data.name, "beam": data.beam, "samples": data.values.size}
    measure: Any = _of_sweep
    if isinstance(data, Cuts):
        measure = _of_cuts
        found |= {"kind": "pattern", "frequency_hz": float(data.points.frequency[0])}
        found |= {
            "gain_dbi": data.peak_dbi and float(data.peak_dbi),
            "model_gain_dbi": overlay.gain_dbi,
        }
    else:
        found |= {"kind": "s11", "worst_db": float(_decibels(data.values).max())}
    found |= measure(data, overlay.designed)
    return found | ({} if overlay.fitted is None else {"fitted": measure(data, overlay.fitted)})


def tables(comparisons: list[dict[str, Any]]) -> list[Table]:
    """A row for each comparison, and another for it with the fitted errors."""
    headings = {
        "s11": {
            "Worst S11 (dB)": ("worst_db", 1),
            "Model (dB)": ("model_worst_db", 1),
            "Largest difference": ("largest_difference", 1),
            "Rms": ("rms_difference", 1),
            "Port delay (ps)": ("delay_s", 1e12),
        },
        "pattern": {
            "GHz": ("frequency_hz", 1e-9),
            "Gain (dBi)": ("gain_dbi", 1),
            "Model (dBi)": ("model_gain_dbi", 1),
            "Beam shift (deg)": ("beam_shift_deg", 1),
            "Largest difference (dB)": ("largest_difference_db", 1),
            "Rms (dB)": ("rms_difference_db", 1),
        },
    }
    found = []
    for kind, shown in headings.items():
        rows = []
        for each in (x for x in comparisons if x["kind"] == kind):
            rows.append(each)
            rows += [each | each["fitted"] | {"file": "  as fitted"}] if "fitted" in each else []
        columns = {
            title: [math.nan if x.get(key) is None else factor * x[key] for x in rows]
            for title, (key, factor) in shown.items()
        }
        found += [Table.of({"File": [x["file"] for x in rows]} | columns)] if rows else []
    return found


def columns_of(overlay: Overlay) -> dict[str, Any]:
    """The rows of compare_s11.csv or of compare_pattern.csv. A sweep has its delay taken out."""
    data = overlay.data
    size = data.values.size
    found: dict[str, Any] = {"file": np.full(size, data.name), "beam": np.full(size, data.beam)}
    found["frequency_hz"] = np.broadcast_to(data.points.frequency, size)
    if isinstance(data, Cuts):
        found |= {"theta_deg": np.degrees(data.theta), "phi_deg": np.degrees(data.phi) % 360}
        curves = {"measured": data.values} | overlay.models
        return found | {f"{name}_db": _decibels(x / x.max()) for name, x in curves.items()}
    best = [*overlay.models.values()][-1]
    curves = {"measured": data.values / data.aligned(best)[0]} | overlay.models
    for name, values in curves.items():
        phase = np.angle(values, deg=True) if np.iscomplexobj(values) else np.full(size, np.nan)
        found |= {f"{name}_db": _decibels(values), f"{name}_deg": phase}
    return found


def plots(overlay: Overlay) -> list[tuple[str, Any]]:
    """The curves of `columns_of`."""
    from ctsjax.report.axes import curves  # noqa: PLC0415

    data, columns = overlay.data, columns_of(overlay)
    names = ["measured", *overlay.models]
    if not isinstance(data, Cuts):
        x = columns["frequency_hz"] / 1e9
        levels, phases = (
            {name: columns[f"{name}_{unit}"] for name in names} for unit in ("db", "deg")
        )
        found = [(data.name, curves(x, levels, "Frequency (GHz)", "S11 (dB)", -60))]
        if np.iscomplexobj(data.values):
            caption = f"{data.name}, without the port's delay"
            found.append((caption, curves(x, phases, "Frequency (GHz)", "Phase (deg)")))
        return found
    phi = columns["phi_deg"].round(3) % 360
    planes, counts = np.unique(phi % 180, return_counts=True)
    found = []
    for plane in sorted(planes[np.lexsort((planes % 90, -counts))][:_MOST_PLOTTED_CUTS]):
        rows = np.flatnonzero(phi % 180 == plane)
        angle = columns["theta_deg"][rows] * np.where(phi[rows] < 180, 1, -1)
        levels = {name: columns[f"{name}_db"][rows[np.argsort(angle)]] for name in names}
        caption = f"{data.name} at {data.points.frequency[0] / 1e9:.6g} GHz, φ = {plane:g}°"
        found.append(
            (caption, curves(np.sort(angle), levels, "θ (deg)", "Over the peak (dB)", -50))
        )
    return found
