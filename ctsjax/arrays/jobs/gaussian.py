"""Gaussian synthesis of a line array."""

import math

import numpy as np

from ctsjax.arrays import gaussian as model
from ctsjax.arrays.refine.line_array import refined
from ctsjax.errors import DesignError
from ctsjax.jobs.report import Report, job
from ctsjax.report.document import Document, Figures, Paragraph, Table

MOST_ELEMENTS = 2000
_LONGEST = 2000.0
_TAPERS = ("chebyshev", "taylor")
_HEADINGS = ("SLL (dB)", "HPBW (deg)", "Nulls (deg)", "Max/min", "Sidelobe power")
Line = tuple[np.ndarray, np.ndarray]


def _published(elements: int, sigma: float, lengths: dict[str, float | None]) -> tuple[Line, float]:
    """Return the published method's positions and excitations, and the source's length."""
    given = {flag: x for flag, x in lengths.items() if x is not None}
    if len(given) != 1:
        raise DesignError(
            "Give one of --span and --source-length for positions, or --spacing for excitations."
        )
    ((flag, size),) = given.items()
    if not 0 < size * (elements if flag == "--spacing" else 1) <= _LONGEST:
        raise DesignError(
            f"{flag}: give a positive number of wavelengths, {_LONGEST:g} in all at most."
        )
    if flag == "--spacing":
        places = size * (np.arange(elements) - (elements - 1) / 2)
        return (places, np.asarray(model.excitations(sigma, size, elements))), size * elements
    length = float(model.source_length_for(sigma, size, elements)) if flag == "--span" else size
    return (np.asarray(model.positions(sigma, length, elements)), np.ones(elements)), length


def _warnings(line: Line, beam: model.Beam, beamwidth: float, drop_db: float) -> list[str]:
    found = []
    gaps = np.diff(line[0])
    edge = 20 * math.log10(abs(float(model.array_factor(*line, np.sin(beamwidth / 2)))) + 1e-15)
    if edge > -0.75 * drop_db and beamwidth < math.radians(beam.first_null_width_deg):
        found.append(
            f"The array is too short for that beam: at the width asked for, it is only {-edge:.2g}"
            f" dB down. Its half-power width is {beam.hpbw_deg:.3g}°."
        )
    if beam.sll_db > -10:
        found.append(
            f"A sidelobe reaches {beam.sll_db:.1f} dB, as the elements are too far apart. Add some."
        )
    if gaps.min() < 0.25 - 1e-9:
        found.append(
            f"Two elements are {gaps.min():.2g} wavelengths apart. Their coupling is left out."
        )
    return found


@job
def gaussian(
    elements: int,
    beamwidth: float,
    drop_db: float = 3.0,
    *,
    span: float | None = None,
    source_length: float | None = None,
    spacing: float | None = None,
    refine: bool = False,
    min_spacing: float = 0.25,
) -> Report:
    """Find positions or excitations for a broadside beam.

    Lengths are in wavelengths. Give one of `span`, `source_length` and `spacing`.

    Args:
        elements: How many.
        beamwidth: In radians, between the points that are `drop_db` down. It only sets the source.
        drop_db: 3 for a half-power width; 100 stands for the first nulls.
        span: Between the end elements; positions are found.
        source_length: Of the Gaussian source; positions are found.
        spacing: Between neighbours; excitations are found.
        refine: Lower the sidelobes, with the ends fixed and the first nulls no wider.
        min_spacing: That refined positions keep.
    """
    if not 2 <= elements <= MOST_ELEMENTS:
        raise DesignError(f"--elements: give from 2 to {MOST_ELEMENTS}.")
    if not 1e-6 < beamwidth <= math.pi:
        raise DesignError('--beamwidth: give an angle above 0 and up to 180°, such as "3 deg".')
    if not 1e-3 <= drop_db <= 1000:
        raise DesignError('--drop: give how far down the beam is there, such as "3 dB".')
    sigma = float(model.spread(beamwidth, drop_db))
    lengths = {"--span": span, "--source-length": source_length, "--spacing": spacing}
    line, length = _published(elements, sigma, lengths)
    lines = {"Gaussian": line}
    reach = float(np.ptp(line[0]))
    if refine:
        if spacing is None and not 0 <= min_spacing * (elements - 1) < reach:
            raise DesignError(
                f"--min-spacing: give from 0 to under {reach / (elements - 1):.4g}, the mean"
                " spacing."
            )
        line = lines["Refined"] = refined(*line, min_spacing if spacing is None else None)
    beam = model.beam_of(*line, beamwidth)
    even = np.linspace(-reach / 2, reach / 2, elements)
    for kind in _TAPERS:
        lines[kind.title()] = even, model.taper(kind, elements, min(beam.sll_db, -10.0))
    beams = {name: model.beam_of(*each, beamwidth) for name, each in lines.items()}
    compared = dict(zip(_HEADINGS, np.array(list(beams.values())).T, strict=False))
    table = Table.of({"": list(beams)} | compared)
    places, weights = line
    numbers = np.arange(elements) + 1
    columns = {"element": numbers, "position_wavelengths": places, "excitation": weights}
    summary = {"positions": places.tolist(), "excitations": weights.tolist(), **beam._asdict()}
    summary |= {"source_length": length, "published": beams["Gaussian"]._asdict()}
    summary["comparison"] = {kind: beams[kind.title()]._asdict() for kind in _TAPERS}

    def document() -> Document:
        from ctsjax.report.axes import curves  # noqa: PLC0415

        angles = np.linspace(0, 90, 2001)
        sine = np.sin(np.radians(angles))
        factors = {name: model.array_factor(*each, sine) for name, each in lines.items()}
        levels = {name: 20 * np.log10(np.abs(x) + 1e-9) for name, x in factors.items()}
        pattern = curves(angles, levels, "From broadside (deg)", "dB", beam.sll_db - 25)
        layout = curves(places, {"": weights}, "Position (wavelengths)", "Excitation", marker="o")
        plots = Figures([("The array factor", pattern), ("The elements", layout)])
        note = "The last two are evenly spaced over the same span, and designed for the same SLL."
        sections: dict = {"Beam": [table, Paragraph(note, "quiet"), plots]}
        sections["Elements"] = [Table.of(columns, 5, "All")]
        return Document("Isotropic elements without coupling.", sections)

    warnings = _warnings(line, beam, beamwidth, drop_db)
    data = {"elements": columns}
    return Report(
        "gaussian", summary, warnings=warnings, data=data, headline=[table], document=document
    )
