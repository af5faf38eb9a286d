"""The commands on Touchstone and far-field files."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import ctsjax
from ctsjax import units
from ctsjax.cli import common as c
from ctsjax.cli.common import option
from ctsjax.errors import DesignError
from ctsjax.formats import inputs

Frequencies = Annotated[
    list[str] | None, option("F", "If the file states none; repeat it for each.")
]
Power = Annotated[str | None, option("P", 'Incident, if the file does not state it: "1 W".')]
Origin = Annotated[
    str | None, option("X,Y,Z", 'Of the phases, if the file does not state it: "0mm,0mm,0mm".')
]
New = Annotated[Path, typer.Argument(metavar="NEW", help="A name that ends in .ffd, .ffs or .cut.")]


def _stated(frequency: list[str] | None, power: str | None) -> dict[str, Any]:
    """Return what the user states in place of the file, as arguments in SI units."""
    hertz = [c.quantity("--frequency", x, units.FREQUENCY) for x in frequency or ()]
    return {"frequency": hertz or None, "power": c.quantity("--power", power, units.POWER)}


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE")],
    frequency: Frequencies = None,
    power: Power = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write a report there.")] = None,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
    columns: c.Columns = None,
) -> None:
    """Say what a file of S-parameters or of a far field holds."""
    with c.explained(as_json):
        report = ctsjax.inspect(file, columns=c.renamed(columns), **_stated(frequency, power))
        if out is not None:
            report.save(out, overwrite=overwrite)
        c.conclude(report, out, as_json)


def convert(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A far field.")],
    to: New,
    frequency: Frequencies = None,
    power: Power = None,
    origin: Origin = None,
    number: Annotated[int | None, typer.Option(help="Which pattern of several, from 1.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace NEW.")] = False,
    as_json: c.Json = False,
    columns: c.Columns = None,
) -> None:
    """Write a far field in another format."""
    from ctsjax.cli.display import tell  # noqa: PLC0415

    with c.explained(as_json):
        point = c.quantities("--origin", origin, units.LENGTH, 3)
        stated: dict[str, Any] = _stated(frequency, power) | {"columns": c.renamed(columns)}
        pattern = ctsjax.read_pattern(file, origin=point, number=number, **stated)
        if number is not None and inputs.is_among(to, [Path(file)]):
            raise DesignError(f"{to}: one pattern would replace the whole input. Give a new name.")
        ctsjax.write_pattern(pattern, to, overwrite=overwrite)
    warnings = list(pattern.warnings)
    is_ffs = to.suffix.lower() == ".ffs"
    if is_ffs and pattern.power_is == "unstated":
        warnings.append("Its gains are written as realised ones, though it does not say they are.")
    if not is_ffs and pattern.power_is in ("accepted", "radiated"):
        warnings.append(
            f"Its level is against the {pattern.power_is} power, which this format cannot say."
        )
    typer.echo(json.dumps({"file": str(to), "warnings": warnings}) if as_json else f"Wrote {to}")
    for warning in warnings:
        tell("warning", warning)


COMMANDS = (inspect, convert)
