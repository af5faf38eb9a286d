"""Designs an antenna, evaluates one, or finds its yield."""

import dataclasses
import functools
import os
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ctsjax.analysis.assessment import Analysis, analyse
from ctsjax.analysis.monte_carlo import Sensitivity, Workshop, stand_in_goals
from ctsjax.antenna.keys import with_leaves
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import Free, free_values
from ctsjax.designfile.reader import parse
from ctsjax.designfile.writer import to_toml
from ctsjax.errors import DesignError, LostProcessError, worded
from ctsjax.formats import inputs
from ctsjax.formats.csv_files import records, to_csv
from ctsjax.formats.replacing import Content, replace_files
from ctsjax.jobs.report import Report, job
from ctsjax.jobs.setup import (
    Level,
    Source,
    amended,
    at_level,
    by_leader,
    is_fine,
    one_blas_thread,
    read,
)
from ctsjax.layers.printed import printed_sheets
from ctsjax.optimize.journal import Journal
from ctsjax.optimize.multistart import Context
from ctsjax.optimize.own_loss import OwnLoss, UserLoss
from ctsjax.optimize.search import check_searchable, finish_at_fine, optimise
from ctsjax.report import page, wording
from ctsjax.results import drawings, tables
from ctsjax.results.checkpoint import Checkpoint
from ctsjax.results.folder import DESIGNS
from ctsjax.runtime.devices import is_leader
from ctsjax.runtime.monitor import Monitor, Progress
from ctsjax.spec.design import Design, design_of
from ctsjax.spec.machining import on_grid
from ctsjax.spec.problem import Problem
from ctsjax.spec.resolve import resolve
from ctsjax.spec.tolerances import machined


def _workshop_files(problem: Problem) -> dict[str, Content]:
    antenna, process = problem.antenna, problem.process
    if (section := drawings.section_of(antenna)) is None:
        return {}
    (guides, loops), vias = section, process.vias
    rows = vias.rows(guides) if vias else None
    files: dict[str, Content] = {
        "cross_section.json": drawings.to_json(guides),
        "cross_section.dxf": drawings.to_dxf(guides, loops, rows, vias.diameter if vias else 0.0),
        "metal.stl": drawings.to_stl(loops, process.length or drawings.slot_length(problem)),
    }
    if rows is not None:
        files["vias.csv"] = to_csv(
            dict(zip(("x_mm", "z_bottom_mm", "z_top_mm"), 1e3 * rows.T, strict=True))
        )
    return files


def _build_columns(analysis: Analysis) -> dict[str, Any]:
    assert analysis.builds is not None
    columns: dict[str, Any] = {"build": range(len(analysis.builds.faults))}
    for name, outcomes in zip(
        tables.goal_columns(tuple(analysis.judged)), analysis.judged.values(), strict=True
    ):
        columns[name] = [outcome.achieved if outcome else np.nan for outcome in outcomes]
    return columns | {"fault": analysis.builds.faults}


class Result(Report):
    """What `design`, `analyze` or `tolerance` found."""

    def __init__(self, analysis: Analysis, ranked: list[Sensitivity] | None = None) -> None:
        self._analysis, problem = analysis, analysis.problem
        summary, ranking = tables.summary(analysis), None
        data: dict[str, Any] = {
            "response": tables.response_columns(analysis),
            "beams": tables.beam_columns(analysis),
        }
        data |= {"builds": _build_columns(analysis)} if analysis.builds else {}
        if ranked is not None:
            goals = tuple(analysis.judged) or stand_in_goals(problem)
            changes = np.array([each.changes for each in ranked]).T
            data["sensitivities"] = {"key": [each.key for each in ranked]} | dict(
                zip(tables.goal_columns(goals), changes, strict=True)
            )
            summary["sensitivities"] = records(data["sensitivities"])
            ranking = page.sensitivity_table(goals, ranked)
        super().__init__(
            problem.name,
            summary,
            warnings=analysis.warnings,
            failures=[
                f"{x.name} is {x.achieved}, not {x.target}: {x.verdict}."
                for x in wording.goal_rows(analysis)
                if not x.met
            ],
            data={name: columns for name, columns in data.items() if columns},
            headline=list(
                filter(
                    None,
                    [
                        page.goal_table(analysis),
                        page.sidelobe_line(analysis),
                        page.isolation_line(analysis),
                        analysis.builds and page.yield_line(analysis),
                        ranking,
                    ],
                )
            ),
            document=lambda: page.document(analysis, ranking),
            files=self._all_files,
        )

    @property
    def antenna(self) -> Antenna:
        """The dimensions, in SI units, ready for `evaluate`."""
        return self._analysis.problem.antenna

    @property
    def design(self) -> Design:
        """The design with these dimensions as its start, for any other job."""
        return design_of(resolve(self._analysis.problem.restated()))

    @property
    def response(self) -> dict[str, np.ndarray]:
        """The columns of response.csv, with a row per direction and a column per frequency."""
        return dict(self.data.get("response", {}))

    @property
    def beams(self) -> dict[str, np.ndarray]:
        """The columns of beams.csv, with a row per beam and a column per frequency."""
        return dict(self.data.get("beams", {}))

    def _all_files(self) -> dict[str, Content]:
        files: dict[str, Content] = {"design.toml": to_toml(self._analysis.problem)}
        files |= self._tables()
        files |= tables.touchstone_files(self._analysis) if self.response else {}
        return files | _workshop_files(self._analysis.problem)


def as_written(problem: Problem) -> Problem:
    """The problem with the numbers that its file will give, so that `analyze` on that agrees."""
    numbers = jax.tree.leaves(parse(to_toml(problem), problem.name).template)
    # A file cannot say that two free values are one, so those that were are made one again.
    first: dict[Free, Any] = {}
    pairs = zip(jax.tree.leaves(problem.template), numbers, strict=True)
    leaves = [first.setdefault(old, new) if isinstance(old, Free) else new for old, new in pairs]
    return dataclasses.replace(problem, template=with_leaves(problem.template, leaves))


def rounded(problem: Problem) -> Problem:
    """The problem with its free lengths on its machining grid, if it has one."""
    if problem.process.grid is None:
        return problem
    return as_written(problem.starting_at(on_grid(problem, {})))


def _with_grid(problem: Problem, grid: float | None) -> Problem:
    return (
        problem
        if grid is None
        else amended(problem, process=vars(problem.process) | {"grid": grid})
    )


@job
def analyze(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    grid: float | None = None,
    frequency: Any = None,
    theta: Any = None,
    phi: Any = None,
) -> Result:
    """Evaluate a design as it is stated, with its free values at their start.

    Args:
        source: A `Design`, an `Antenna`, the path of a design file, or a shipped design's name.
        accuracy: "normal" for S11 within 0.005, or "fine" for 0.001. "draft" is quicker, and
            is given up for "fine" where its check finds more than 0.005.
        progress: Called with a task's name, the work done and its total.
        grid: In place of `process.grid`, in metres.
        frequency: As for `Design`, and in place of a design's own. An `Antenna` needs it.
        theta: Likewise; an `Antenna` is otherwise at broadside.
        phi: Likewise; an `Antenna` is otherwise scanned in the H-plane.
    """
    fine = is_fine(accuracy)
    problem = at_level(_with_grid(read(source, frequency, theta, phi), grid), accuracy)
    with one_blas_thread():
        return Result(analyse(rounded(problem), fine, Monitor(progress)))


def _keep_best(folder: Path, problem: Problem) -> str:
    """Save an unfinished design, and say where it is.

    It replaces neither a finished run's design nor the input, which resuming needs unchanged.
    """
    names = DESIGNS[1:] if (folder / "summary.json").exists() else DESIGNS
    name = next(x for x in names if not inputs.is_among(folder / x, inputs.noted()))
    try:
        replace_files(folder, {name: to_toml(problem)}, beside=folder)
    except DesignError as error:
        return f"The best design so far is not in {folder}: {error}"
    return f"The best design so far is in {folder / name}."


def _checkpoint(
    problem: Problem, folder: Any, accuracy: Level, is_own: bool, resume: bool
) -> Checkpoint | None:
    """The search's checkpoint, if it has a folder. `is_own` is for a user's loss or optimiser."""
    if resume and folder is None:
        raise DesignError("resume: it needs the folder of a checkpoint.")
    if resume and is_own:
        raise DesignError(
            "resume: a checkpoint cannot tell whether a loss or an optimizer is still the same. Run"
            " design on the design.toml in its folder instead."
        )
    name = "design in Python" if is_own else "design"
    return folder and Checkpoint(Path(folder), job=name, design=to_toml(problem), accuracy=accuracy)


def _leans_on_its_basis(analysis: Analysis) -> bool:
    """Whether free copper needed fine accuracy after all, and misses a goal there."""
    template = analysis.problem.template
    is_free = bool(free_values(printed_sheets(template.layers)))
    return is_free and analysis.fine and not all(outcome.met for outcome in analysis.outcomes)


@job
def design(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    grid: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    loss: UserLoss | None = None,
    optimizer: Any = None,
    frequency: Any = None,
    theta: Any = None,
    phi: Any = None,
) -> Result:
    """Optimise a design's free values toward its goals. Other arguments are as for `analyze`.

    Args:
        checkpoint: A folder to save the search in as it goes. An interrupt leaves the best design
            so far there, as design.toml, or as best.toml if that is the input or a finished run's.
        resume: Go on from the checkpoint there, if there is one.
        overwrite: Start afresh although the folder holds an earlier run.
        loss: A JAX function from an `Antenna` to a real scalar, to be minimised in place of the
            goals. Any goals are still judged. The summary's "loss" is its final value.
        optimizer: Any Optax optimiser, in place of L-BFGS. It moves coordinates in which each free
            value's range spans π, and starts afresh at each descent.
    """
    fine = is_fine(accuracy)
    if optimizer is not None and not all(
        callable(getattr(optimizer, x, None)) for x in ("init", "update")
    ):
        raise DesignError("optimizer: expected an Optax optimiser, such as optax.adam(0.05).")
    problem = at_level(_with_grid(read(source, frequency, theta, phi), grid), accuracy)
    problem = dataclasses.replace(problem, has_own_loss=loss is not None)
    check_searchable(problem)
    monitor = Monitor(progress)
    started = time.perf_counter()
    journal = Journal()
    saved = _checkpoint(
        problem, checkpoint, accuracy, loss is not None or optimizer is not None, resume
    )
    if saved is not None:
        entries = by_leader(functools.partial(saved.begin, resume, overwrite))
        journal = Journal(entries, saved.save_if_possible if is_leader() else None)
    context = Context(fine, monitor, journal, optimizer, {})

    def judged(found: Problem, fine: bool) -> Analysis:
        searched = time.perf_counter() - started - monitor.compile_seconds
        return analyse(found, fine, monitor, searched, context.surveys)

    best = None
    try:
        with one_blas_thread():
            own_loss = None if loss is None else OwnLoss(loss, problem, context)
            best = as_written(optimise(problem, context, own_loss))
            analysis = judged(best, fine)
            if own_loss is None and not fine and _leans_on_its_basis(analysis):
                best = as_written(finish_at_fine(best, context))
                analysis = judged(best, True)
            result = Result(analysis)
    except (KeyboardInterrupt, LostProcessError) as error:
        monitor.stop()
        if saved is None or not is_leader():
            raise
        kept = _keep_best(saved.folder, best or problem.starting_at(journal.best))
        raise type(error)(f"{error} {kept}".strip()) from None
    if own_loss is not None:
        result.summary["loss"] = own_loss.value_of(best)
    if saved is not None:
        result.summary["warnings"] += saved.warnings
    return result


def _with_errors(problem: Problem, sigma: float | None, builds: int | None) -> Problem:
    """The problem with these in place of its own errors and its own number of builds."""
    stated = problem.tolerances
    if sigma is None and stated is None:
        example = worded(
            '--sigma "20 um", or add a [[tolerance.error]]',
            "sigma=20e-6, or a Design with a tolerance",
        )
        raise DesignError(f"tolerance: the design states no errors. Give {example}.")
    table = vars(stated).copy() if stated else {}
    table["error"] = table.pop("errors", None)
    if sigma is not None:
        table["error"] = [{"keys": machined(problem.template), "sigma": sigma}]
    if builds is not None:
        table["builds"] = builds
    # Errors are tried on the feed as it has been laid out. With them, it might be laid out anew.
    laid_out = problem.restated() if problem.stated.antenna.awaits_layout else problem.stated
    return amended(problem, antenna=laid_out.antenna, limits=laid_out.limits, tolerances=table)


@job
def tolerance(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    sigma: float | None = None,
    builds: int | None = None,
    frequency: Any = None,
    theta: Any = None,
    phi: Any = None,
) -> Result:
    """`analyze`, with the yield under manufacturing errors and the errors that matter most.

    Args:
        sigma: In place of the design's errors, this many metres on every gap and vertical length of
            the feed but the slots' width, shared by a level's copies, and on the port's steps, the
            transition and the bend. With no feed, on each length.
        builds: In place of `tolerance.builds`.
    """
    fine = is_fine(accuracy)
    problem = rounded(_with_errors(read(source, frequency, theta, phi), sigma, builds))
    problem = at_level(problem, accuracy)
    monitor = Monitor(progress)
    with one_blas_thread():
        analysis = analyse(problem, fine, monitor)
        goals = tuple(analysis.judged) or stand_in_goals(problem)
        return Result(analysis, Workshop(problem, analysis.fine, monitor).sensitivities(goals))
