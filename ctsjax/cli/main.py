"""The commands. Exit status: 0 done, 1 a goal unmet or a check failed, 2 bad input."""

import contextlib
import enum
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from ctsjax import jobs
from ctsjax.antenna.validity import DesignError
from ctsjax.cli import display
from ctsjax.io import fields
from ctsjax.io.folder import check_folder, unused_folder
from ctsjax.io.reader import load, shipped
from ctsjax.optimize.analysis import ModelError
from ctsjax.report.wording import goal_rows

app = typer.Typer(
    help="Inverse design of continuous transverse stub antennas.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


class Level(enum.StrEnum):
    NORMAL = "normal"
    FINE = "fine"


File = Annotated[str, typer.Argument(metavar="FILE", help="A design file, or a shipped design.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder for the results.", show_default="a new one in runs/"),
]
AccuracyOption = Annotated[Level, typer.Option(help="S11 within 0.005 (normal) or 0.001 (fine).")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run in DIR.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


@contextlib.contextmanager
def _explained(as_json: bool) -> Iterator[None]:
    try:
        yield
    except (DesignError, ModelError) as error:
        display.tell("error", str(error))
        if as_json:
            typer.echo(json.dumps({"error": str(error)}))
        raise typer.Exit(2 if isinstance(error, DesignError) else 1) from None


def _run(
    job: Callable[..., jobs.Result],
    file: str,
    out: Path | None,
    accuracy: Level,
    overwrite: bool,
    as_json: bool,
) -> None:
    with _explained(as_json):
        source = load(file)
        check_folder(out or unused_folder(source.name), overwrite)
        with display.progress_bars() as progress:
            result = job(source, accuracy=accuracy.value, progress=progress)
            progress("Writing the results", 0, 1)
            folder = out or unused_folder(source.name)
            result.save(folder, overwrite=overwrite)
            progress("Writing the results", 1, 1)

    summary, rows = result.summary, goal_rows(result._analysis)
    if as_json:
        typer.echo(json.dumps(summary | {"folder": str(folder)}))
    else:
        display.show_goals(rows)
        typer.echo(f"Report: {folder / 'report.html'}")
    for warning in summary["warnings"]:
        display.tell("warning", warning)
    for row in rows:
        if not row.met:
            display.tell("unmet", f"{row.name} is {row.achieved}, not {row.target}: {row.verdict}.")
    raise typer.Exit(0 if result.met else 1)


@app.command()
def design(
    file: File,
    out: Out = None,
    accuracy: AccuracyOption = Level.NORMAL,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Optimise the free dimensions toward the goals."""
    _run(jobs.design, file, out, accuracy, overwrite, as_json)


@app.command()
def analyze(
    file: File,
    out: Out = None,
    accuracy: AccuracyOption = Level.NORMAL,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Evaluate a design as written, with free values at their start."""
    _run(jobs.analyze, file, out, accuracy, overwrite, as_json)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(help="The one to print.")] = None,
    as_json: Json = False,
) -> None:
    """List the shipped designs, or print one to start from."""
    texts = shipped()
    with _explained(as_json):
        if name is not None and name not in texts:
            raise DesignError(
                f"no shipped design is called {name!r}. {fields.unknown(name, texts)}"
            )
    if name is not None:
        typer.echo(
            json.dumps({"name": name, "text": texts[name]}) if as_json else texts[name].rstrip()
        )
        return
    titles = {key: text.splitlines()[0].removeprefix("# ") for key, text in texts.items()}
    lines = (f"{key:14}{title}" for key, title in titles.items())
    typer.echo(json.dumps({"examples": titles}) if as_json else "\n".join(lines))
