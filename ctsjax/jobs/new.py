"""A first design, from a specification."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ctsjax.designfile.reader import parse
from ctsjax.errors import DesignError
from ctsjax.formats.replacing import replace_file
from ctsjax.spec.design import Design, design_of


def sized_text(*specification: Any) -> str:
    """The design file for the arguments of `new`, in their order."""
    from ctsjax.starter import sizing, text  # noqa: PLC0415
    from ctsjax.starter.specification import checked  # noqa: PLC0415

    asked = checked(*specification)
    return text.to_text(asked, sizing.size(asked))


def new(
    band: Sequence[float],
    gain: float,
    beams: Sequence[float] = (0.0,),
    polarization: str = "linear",
    *,
    sidelobes: float | None = None,
    port: str | None = None,
    process: str = "machined",
    footprint: Sequence[float] | None = None,
    height: float | None = None,
    file: str | os.PathLike[str] | None = None,
) -> Design:
    """Size an antenna from closed forms, ready for `design`.

    A `DesignError` gives the nearest specification that can be met.

    Args:
        band: Its lowest frequency and its highest, in hertz.
        gain: The least realised gain on any beam, in dBi.
        beams: Their angles in the H-plane, in radians.
        polarization: "linear", "right" or "left".
        sidelobes: The highest envelope in the H-plane, in dB.
        port: A standard waveguide, such as "WR-28". By default it is the one that suits the band.
        process: "machined", "pcb" or "ltcc".
        footprint: The most that it may measure in plan, either way round, in metres.
        height: Likewise.
        file: Also write the commented design file there. It must not exist yet.
    """
    text = sized_text(band, gain, beams, polarization, sidelobes, port, process, footprint, height)
    design = design_of(parse(text, Path(file).stem if file else "new"))
    if file is not None:
        if os.path.lexists(file):
            raise DesignError(f"file: {file} already exists. Give a new name.")
        replace_file(Path(file), text)
    return design
