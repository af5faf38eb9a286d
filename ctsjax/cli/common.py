"""Options and the course that all commands share. Nothing slow is imported until one runs."""

import contextlib
import enum
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ctsjax import units
from ctsjax.errors import DesignError, ModelError, is_out_of_memory, naming_flags
from ctsjax.formats import inputs


class Level(enum.StrEnum):
    DRAFT = "draft"
    NORMAL = "normal"
    FINE = "fine"


class Platform(enum.StrEnum):
    CPU = "cpu"
    GPU = "gpu"
    CUDA = "cuda"


File = Annotated[str, typer.Argument(metavar="FILE", help="A design file, or a shipped design.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder for the results.", show_default="a new one in runs/"),
]
Accuracy = Annotated[
    Level,
    typer.Option(help="S11 within 0.005 (normal) or 0.001 (fine). A draft is quicker and rougher."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run in DIR.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint in DIR.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Device = Annotated[
    Platform | None, typer.Option(help="Where to compute.", show_default="a GPU if JAX has one")
]
Cluster = Annotated[
    str | None,
    typer.Option(
        "--coordinator",
        metavar="HOST:PORT",
        help='Of process 0, to run as one of several; "auto" under Slurm.',
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="OLD=NEW", help="Read a table's heading as another. Repeatable."
    ),
]
Port = Annotated[
    int | None, typer.Option(help="Of a file with several, from 1.", show_default="the first")
]
Processes = Annotated[int | None, typer.Option(help="How many processes there are.", min=1)]
ProcessId = Annotated[int | None, typer.Option(help="This one's number, from 0.", min=0)]


def quantity(flag: str, text: str | None, kind: units.Kind) -> Any:
    """Return an option that has a unit in SI units, or None if it was not given."""
    return None if text is None else units.option(flag, text, kind)


def quantities(flag: str, text: str | None, kind: units.Kind, count: int | None = None) -> Any:
    """Return the `quantity` of each of an option's values, which have commas between them."""
    if text is None:
        return None
    values = tuple(units.option(flag, word, kind) for word in text.split(","))
    if count not in (None, len(values)):
        raise DesignError(f"{flag}: give {count} values, with commas between them.")
    return values


def renamed(columns: list[str] | None) -> dict[str, str]:
    """Return the headings that --column gives, by those that they replace."""
    if any("=" not in text for text in columns or ()):
        raise DesignError(
            '--column: give the heading and its replacement, as in "Level=Gain [dBi]".'
        )
    # The old heading may hold an equals sign of its own.
    return dict(text.rsplit("=", 1) for text in columns or ())


def option(metavar: str, text: str, default: str | bool = True) -> Any:
    """Declare an option that takes a value. `default` says in words what holds without it."""
    return typer.Option(metavar=metavar, help=text, show_default=default)


def _explanation(error: BaseException) -> tuple[str, int] | None:
    """Return the message and the exit status, or None for an error that is a fault in ctsjax."""
    if isinstance(error, KeyboardInterrupt):
        return f"{error} Add --resume to go on." if str(error) else "Stopped.", 130
    if isinstance(error, DesignError):
        return str(error), 2
    if isinstance(error, ModelError):
        return str(error), 1
    if is_out_of_memory(error):
        return "Out of memory. Ask for fewer points, elements or designs.", 1
    return None


@contextlib.contextmanager
def explained(as_json: bool) -> Iterator[None]:
    """Note a command's inputs, and turn what goes wrong in it into a message and a status."""
    try:
        with naming_flags(), inputs.noting():
            yield
    except (Exception, KeyboardInterrupt) as error:
        explanation = _explanation(error)
        if explanation is None:
            raise
        from ctsjax.cli.display import tell  # noqa: PLC0415

        message, status = explanation
        tell("interrupted" if isinstance(error, KeyboardInterrupt) else "error", message)
        if as_json:
            typer.echo(json.dumps({"error": message}))
        raise typer.Exit(status) from None


def run(
    job: Callable[[Any, Path], Any],
    name: str,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    resume: bool | None = None,
    writes_design: bool = False,
) -> None:
    """Call `job` with a progress function and the folder, save its report, and exit.

    `resume` is None for a job that keeps no checkpoint, and `writes_design` then says whether a
    design.toml in the folder is in its way. A job with a checkpoint checks the folder itself.
    """
    from ctsjax.cli import display  # noqa: PLC0415
    from ctsjax.jobs.setup import by_leader  # noqa: PLC0415
    from ctsjax.results.folder import check_folder, default_folder  # noqa: PLC0415
    from ctsjax.runtime import devices  # noqa: PLC0415

    def new_folder() -> Path:
        folder = out or default_folder(name, bool(resume))
        if resume is None:
            check_folder(folder, overwrite, writes_design)
        return folder

    with display.progress_bars() as progress:
        folder = by_leader(new_folder)
        report = job(progress, folder)
        progress("Writing the results", 0, 1)
        by_leader(lambda: report.save(folder, overwrite=overwrite or resume is not None))
        progress("Writing the results", 1, 1)

    if devices.is_leader():
        conclude(report, folder, as_json)
    raise typer.Exit(0 if report.met else 1)


def conclude(report: Any, folder: Path | None, as_json: bool) -> None:
    """Print a report's figures, its warnings and its shortfalls."""
    from ctsjax.cli import display  # noqa: PLC0415

    if as_json:
        typer.echo(json.dumps(report.summary | {"folder": folder and str(folder)}))
    else:
        display.show(report._headline)
        if folder is not None:
            typer.echo(f"Report: {folder / 'report.html'}")
    for warning in report.summary["warnings"]:
        display.tell("warning", warning)
    for failure in report._failures:
        display.tell("unmet", failure)


def leave(status: int) -> None:
    """End the process now: a compiler at work, or a peer that is gone, would hold it up."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
