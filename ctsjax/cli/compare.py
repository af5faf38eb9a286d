"""The command that compares a design with measured or simulated data."""

from pathlib import Path
from typing import Annotated

import typer

import ctsjax
from ctsjax import units
from ctsjax.cli import common as c
from ctsjax.cli.common import option, quantity


def compare(
    design: Annotated[str, typer.Argument(metavar="DESIGN", help="A file, or a shipped design.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Of S11, or of patterns.")],
    fit: Annotated[
        list[str] | None, option("KEYS", 'Find their errors: "feed.*.gap,slots.eps_r".')
    ] = None,
    beam: Annotated[
        list[int] | None, option("N", "The horn or the scan, from 0; or repeat it for each file.")
    ] = None,
    port: c.Port = None,
    frequency: Annotated[str | None, option("F", "Of a pattern that has none or several.")] = None,
    phi: Annotated[
        str, option("ANGLE", "The design's at a pattern's 0; 90 is the H-plane.")
    ] = "0 deg",
    length: Annotated[str | None, option("LENGTH", "Of the slots, with no pillbox.")] = None,
    columns: c.Columns = None,
    out: c.Out = None,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
) -> None:
    """Lay measured or simulated S11 and patterns over a design's, and fit its errors."""
    with c.explained(as_json):
        options = {
            "fit": fit or (),
            "beam": beam or None,
            "port": port,
            "frequency": quantity("--frequency", frequency, units.FREQUENCY),
            "phi": quantity("--phi", phi, units.ANGLE),
            "length": quantity("--length", length, units.LENGTH),
            "columns": c.renamed(columns),
        }
        loaded = ctsjax.load(design)
        c.run(
            lambda progress, _: ctsjax.compare(loaded, files, progress=progress, **options),
            f"{loaded.name}-compare",
            out,
            overwrite,
            as_json,
        )
