"""The command that starts a design."""

import enum
import json
from typing import Annotated

import typer

from ctsjax import units
from ctsjax.cli.common import Json, explained, option, quantity

Hand = enum.StrEnum("Hand", "linear right left")
Process = enum.StrEnum("Process", "machined pcb ltcc")


def new(
    band: Annotated[tuple[str, str], option("LOW HIGH", 'Such as "10.7 GHz" "12.75 GHz".')],
    gain: Annotated[str, option("LEVEL", 'Realised, on every beam, such as "30 dBi".')],
    beam: Annotated[
        list[str] | None, option("ANGLE", "In the H-plane. Repeatable.", "0 deg")
    ] = None,
    polarization: Annotated[Hand, typer.Option(case_sensitive=False)] = Hand.linear,
    sidelobes: Annotated[str | None, option("LEVEL", "The H-plane's envelope.", "-15 dB")] = None,
    port: Annotated[str | None, option("NAME", "A standard waveguide.", "to suit the band")] = None,
    process: Annotated[Process, typer.Option(case_sensitive=False)] = Process.machined,
    footprint: Annotated[tuple[str, str] | None, option("X Y", "The most in plan.")] = None,
    height: Annotated[str | None, option("LENGTH", "The most in all.")] = None,
    as_json: Json = False,
) -> None:
    """Print a design file that is sized for a specification."""
    with explained(as_json):
        from ctsjax.designfile.reader import parse  # noqa: PLC0415
        from ctsjax.jobs.new import sized_text  # noqa: PLC0415

        text = sized_text(
            [quantity("--band", x, units.FREQUENCY) for x in band],
            quantity("--gain", gain, units.GAIN),
            [quantity("--beam", x, units.ANGLE) for x in beam or ["0 deg"]],
            polarization.value,
            quantity("--sidelobes", sidelobes, units.LEVEL),
            port,
            process.value,
            footprint and [quantity("--footprint", x, units.LENGTH) for x in footprint],
            quantity("--height", height, units.LENGTH),
        )
        # A file that cannot be read is refused now, and not by the next command.
        parse(text, "new")
    typer.echo(json.dumps({"text": text}) if as_json else text.rstrip())
