"""Designs an inline array from one two-port."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ctsjax.arrays import inline as model
from ctsjax.arrays.inline import LINES, Circuit, Lines
from ctsjax.arrays.inline_synthesis import Core
from ctsjax.arrays.jobs import inline_input as given
from ctsjax.arrays.jobs.inline_bench import IN_PHASE_DEG, Bench, best_in_band, misses, widened
from ctsjax.arrays.jobs.reports import polar
from ctsjax.arrays.media import IdealLine, Medium, Waveguide
from ctsjax.arrays.refine.inline import at_centre, optimised
from ctsjax.errors import DesignError
from ctsjax.formats.csv_files import records, to_csv
from ctsjax.formats.touchstone import write_touchstone
from ctsjax.jobs.report import Report, job
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.report.document import Document, Figures, Paragraph, Table

# This S11 counts as matched at the design frequency. Retuning may add so much to the spread.
_MATCHED_DB = -40.0
_ADDED_SPREAD_DB = 0.5
_HEADINGS = {
    "s11_db": "S11 (dB)",
    "phase_error_deg": "Phase error (deg)",
    "field_spread_db": "Spread (dB)",
    "bandwidth_percent": "Bandwidth (%)",
    "band_s11_db": "Band: S11",
    "band_spread_db": "spread",
    "band_squint_deg": "squint",
}


def _sections(circuit: Circuit, lines: Lines, fields: np.ndarray) -> dict[str, Any]:
    """Return the columns of sections.csv. The last section's adjustment line is NaN."""
    absent = np.zeros(lines.z.shape)
    absent[-1, -1] = np.nan
    columns = {"section": np.arange(len(fields)) + 1}
    for name in ("input", "mapping", "adjust", "before", "after"):
        n = LINES.index(name)
        if name in ("input", "mapping"):
            columns[f"z_{name}"] = lines.z[:, n]
        columns[f"phi_{name}_deg"] = np.degrees(lines.phase + absent)[:, n]
    columns |= polar("field", fields)
    if not isinstance(circuit.medium, IdealLine):
        sizes, lengths = (1e3 * np.asarray(x) + absent for x in model.dimensions(circuit, lines))
        word = "height" if isinstance(circuit.medium, Waveguide) else "width"
        for n, name in enumerate(LINES):
            if name not in ("before", "after") or lines.phase[:, n].any():
                columns |= {f"{word}_{name}_mm": sizes[:, n], f"length_{name}_mm": lengths[:, n]}
    return columns


def _tables(columns: dict[str, Any]) -> list[Table | Paragraph]:
    """Tabulate the lines that the design has and, if it has a medium, their dimensions."""
    electrical = {}
    sizes = {}
    for key, values in columns.items():
        if key.endswith("_mm"):
            sizes[key.removesuffix("_mm").replace("_", " ")] = values
        elif not key.startswith("field") and (np.nansum(values) or "input" in key):
            electrical[key.removesuffix("_deg")] = values
    if not sizes:
        return [Table.of(electrical)]
    in_mm = Table.of({"section": columns["section"]} | sizes)
    return [Table.of(electrical), Paragraph("In millimetres:"), in_mm]


def _report(
    bench: Bench, core: Core, designs: dict[str, Lines], band: Any, warnings: list, failures: list
) -> Report:
    """Report on each stage's lines in `designs`. The last is the result."""
    stages = {name: bench.figures(lines, band) for name, lines in designs.items()}
    name, lines = list(designs.items())[-1]
    match, fields = bench.respond(lines)
    columns = _sections(bench.circuit, lines, fields[:, bench.middle])
    tables = _tables(columns)
    shown: dict[str, Any] = {"": list(stages)}
    for key, title in _HEADINGS.items():
        if key in stages[name] and (bench.frequency.size > 1 or "band" not in key):
            shown[title] = [figures[key] for figures in stages.values()]
    compared = Table.of(shown, 3)
    response = {"frequency_hz": bench.frequency, "s11_re": match.real, "s11_im": match.imag}
    summary = {
        "sections": records(columns),
        **stages[name],
        "stages": stages,
        "band_hz": band and list(band),
        "frequency_hz": bench.centre,
        "gain_limit": core.gain_limit,
        "critical_gain": core.critical_gain,
    }

    def document() -> Document:
        from ctsjax.arrays.jobs.inline_plots import figures  # noqa: PLC0415

        plots = Figures(list(figures(bench, core, designs)))
        return Document(
            f"{len(fields)} elements at {bench.centre / 1e9:.6g} GHz. Coupling through the air,"
            " and the steps between lines, are left out.",
            {"Result": [compared, plots], "Sections, feed first": [*tables]},
        )

    def files() -> dict[str, Any]:
        reference = bench.circuit.reference
        note = (
            f"Referred to the core's port 1, which has {reference:g} ohms at the design frequency."
        )
        s1p = write_touchstone(bench.frequency, match[:, None, None], note, reference)
        tables = {"sections.csv": to_csv(columns), "response.csv": to_csv(response)}
        return tables | {"s11_array.s1p": s1p}

    return Report(
        "inline",
        summary,
        warnings=warnings,
        failures=failures,
        data={"sections": columns, "response": response},
        headline=[*tables, compared],
        document=document,
        files=files,
    )


def _mistuned(figures: dict[str, float]) -> bool:
    return figures["s11_db"] > _MATCHED_DB or figures["phase_error_deg"] > IN_PHASE_DEG


@job
def inline(
    core: Any,
    frequency: float,
    elements: int,
    *,
    illumination: str | Sequence[float] = "uniform",
    sll_db: float = -25.0,
    phases: Sequence[float] | None = None,
    tilt: float = 0.0,
    spacing: float | None = None,
    termination: Literal["open", "short"] = "open",
    radiated: tuple[complex, complex] = (1, -1),
    impedance_range: tuple[float, float] = (0.4, 2.6),
    port_delays: bool = False,
    medium: Medium | None = None,
    optimise: bool = False,
    band: tuple[float, float] | None = None,
    level_db: float = -15.0,
    spread_db: float | None = None,
    squint: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> Report:
    """Find the lines that join like two-ports into a matched array. Its `data` has "sections".

    Args:
        core: A Touchstone file or a table, a scikit-rf network, or the example "paper" or "patch".
        frequency: In hertz.
        elements: How many.
        illumination: "uniform", "chebyshev", "taylor", or each element's power, feed first.
        sll_db: Of those tapers.
        phases: Of each element's field, in radians.
        tilt: Of the beam toward the far end, in radians; it needs the `spacing`.
        spacing: Of the elements, in metres. The plot and the squint otherwise take λ/2.
        termination: Of the last stub.
        radiated: The field that a unit wave into each port of the core radiates.
        impedance_range: Of the input and mapping lines, over the core's reference.
        port_delays: Allow matched lines at the core's ports, where they help.
        medium: A `Microstrip`, a `Waveguide` or an `IdealLine`, for dimensions and loss.
        optimise: Widen the match as far as the fields stay as even as the closed form's.
        band: Or optimise over these two frequencies.
        level_db: The S11 that bounds a band.
        spread_db: The most between the fields over the band; default the closed form's.
        squint: The most over the band, in radians; default that or a tenth of the beamwidth.
        columns: As for `read_pattern`, if the core is a table.
    """
    if not 1 <= elements <= given.MOST_ELEMENTS or termination not in ("open", "short"):
        raise DesignError(
            f"Give from 1 to {given.MOST_ELEMENTS} --elements, and an open or short --termination."
        )
    for flag, listed in (("--illumination", illumination), ("--phases", phases)):
        if not isinstance(listed, str | None) and len(listed) != elements:
            raise DesignError(f"{flag}: it has {len(listed)} values. Give one for each element.")
    bad_spacing = tilt != 0 if spacing is None else spacing <= 0
    if bad_spacing or abs(tilt) >= math.pi / 2:
        raise DesignError("--tilt: give an angle below 90°, and a positive --spacing with it.")
    if not max(map(abs, radiated)) > 0 or level_db >= 0:
        raise DesignError("Give a --radiated field that is not zero, and a --level below 0 dB.")
    medium = IdealLine() if medium is None else medium
    network, matrix = given.read_core(core, frequency, medium, columns)
    reference = float(network.resistances(frequency)[0])
    end = 1 if termination == "open" else -1
    limits = given.within_medium(impedance_range, medium, reference, frequency)
    pitch = 0.5 if spacing is None else spacing * frequency / SPEED_OF_LIGHT
    steering = 2 * math.pi * pitch * math.sin(tilt) * np.arange(elements)
    field_phases = np.array(0.0 if phases is None else phases) - steering
    powers = given.illumination_of(illumination, sll_db)
    single = Core(matrix[0, 0], (matrix[0, 1] + matrix[1, 0]) / 2, matrix[1, 1], *radiated)
    lines, notes = given.closed_form(single, powers, field_phases, limits, end, port_delays)
    port_fields = np.array(radiated, complex)
    circuit = Circuit(port_fields, float(end), medium, float(frequency), reference)
    wanted = np.sqrt(powers(elements)) * np.exp(1j * field_phases)
    bench = Bench(network, circuit, wanted, level_db, pitch, limits)
    designs = {"Closed form": lines}
    first = bench.figures(lines)
    warnings = list(network.warnings)
    failures = []
    if limits != tuple(impedance_range):
        warnings.append(f"The medium narrows the impedances to {limits[0]:.3g} to {limits[1]:.3g}.")
    if notes:
        advice = "" if port_delays else " Try --port-delays."
        warnings.append(
            f"The impedance range forces an approximation: {'; '.join(notes[:4])}. The closed form"
            f" then has S11 {first['s11_db']:.1f} dB, phases within"
            f" {first['phase_error_deg']:.2g}° and fields within {first['field_spread_db']:.2g}"
            f" dB.{advice}"
        )
    if _mistuned(first):
        goals = at_centre(circuit, matrix, wanted, first["field_spread_db"] + _ADDED_SPREAD_DB)
        lines = designs["Retuned"] = optimised(circuit, lines, goals, limits)
    last = bench.figures(lines)
    even = None
    if optimise or band is not None:
        even = bench.matched(lines) if band is None else (float(band[0]), float(band[1]))
        covered = bench.frequency[0] <= even[0] <= frequency <= even[1] <= bench.frequency[-1]
        if not covered or even[0] == even[1]:
            raise DesignError(
                "--band: it must hold the frequency, and lie within 25% of it and within the"
                f" file's {network.band}."
            )
        bounds = {key: x for key, x in bench.figures(lines, even).items() if "s11" not in key}
        if spread_db is not None:
            bounds["band_spread_db"] = bounds["field_spread_db"] = spread_db
        # A tenth of the beamwidth costs a tenth of a decibel.
        allowed = max(bounds["band_squint_deg"], min(5.08 / (elements * pitch), 10))
        bounds["band_squint_deg"] = allowed if squint is None else math.degrees(squint)
        if band is not None:
            bounds["band_s11_db"] = level_db
        search = widened if band is None else best_in_band
        lines = designs["Optimised"] = search(bench, lines, even, bounds)
        failures = misses(bench.figures(lines, even), bounds)
    elif _mistuned(last):
        failures.append(
            f"S11 is {last['s11_db']:.1f} dB and the phases lie within"
            f" {last['phase_error_deg']:.2g}°. Widen --impedance-range, or add --port-delays."
        )
    if bench.frequency.size > 1 and set(bench.matched(lines)) & set(bench.frequency[[0, -1]]):
        warnings.append("The match reaches the end of the sweep, so the bandwidth may be wider.")
    return _report(bench, single, designs, even, warnings, failures)
