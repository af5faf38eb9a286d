"""Evaluates or optimises a batch of variations."""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from ctsjax.analysis.pareto import front
from ctsjax.designfile.batch_tables import read_batch, read_plan
from ctsjax.designfile.writer import to_toml
from ctsjax.errors import DesignError, unknown, worded
from ctsjax.formats.csv_files import csv_parts, records, to_csv
from ctsjax.formats.replacing import Content, writing
from ctsjax.jobs.report import Report, job
from ctsjax.jobs.setup import Level, Source, at_level, by_leader, is_fine, one_blas_thread, read
from ctsjax.jobs.variations import Columns, SameShape, Variations
from ctsjax.report.document import Document, Figures, Paragraph, Table
from ctsjax.results.checkpoint import Checkpoint
from ctsjax.runtime.devices import width
from ctsjax.runtime.monitor import Monitor, Progress

_MOST_SHOWN = 30
_MOST_FILES = 200
_MOST_CHECKED = 16


def _interned(words: np.ndarray) -> np.ndarray:
    """Repeated messages share their memory."""
    return np.array([sys.intern(word) for word in words.tolist()], object)


def _run_all(variations: Variations, saved: Checkpoint | None, monitor: Monitor) -> Columns:
    size = variations.plan.size
    step = variations.chunk
    chunks = [(start, min(start + step, size)) for start in range(0, size, step)]
    together = 1 if isinstance(variations, SameShape) else width(teamed=True)
    parts = []
    task = "Designing" if variations.plan.batch.job == "design" else "Evaluating"
    for first in range(0, len(chunks), together):
        wave = chunks[first : first + together]
        monitor.progress(task, wave[0][0], size)
        done = by_leader(lambda: {x: saved.chunk(*x) if saved else None for x in wave})  # noqa: B023
        missing = [chunk for chunk in wave if done[chunk] is None]
        fresh = dict(zip(missing, variations.run(missing) if missing else [], strict=True))
        if saved is not None:
            by_leader(lambda: saved.save_chunks(fresh))  # noqa: B023
        for part in (done | fresh).values():
            assert part is not None
            parts.append({k: _interned(x) if x.dtype.kind == "U" else x for k, x in part.items()})
    monitor.progress(task, size, size)
    return {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}


def _axis_columns(variations: Variations) -> Columns:
    columns = {}
    for axis, values in zip(variations.plan.axes, variations.values, strict=True):
        name = f"{axis.key} ({axis.unit})" if axis.unit else axis.key
        columns[name] = values / axis.factor if axis.unit else values
    return columns


def _traded(variations: Variations) -> list[str]:
    """The columns that `batch.pareto` names."""
    heights = {"height": "height_mm"} if variations.problem.template.feed else {}
    known = [*variations.names, *heights.values(), *_axis_columns(variations)]
    short = {name.partition(" (")[0]: name for name in known} | heights
    # A metric that several goals bound stands for the first of them.
    for goal, name in reversed(list(zip(variations.goals, variations.names, strict=True))):
        short[goal.metric] = name
    for name in variations.plan.batch.pareto:
        if name not in short and name not in known:
            raise DesignError(f'batch.pareto: there is no column "{name}". {unknown(name, short)}')
    return [short.get(name, name) for name in variations.plan.batch.pareto]


def _front(variations: Variations, table: Columns, traded: list[str]) -> np.ndarray:
    """A goal is better toward its bound; a height or a varied key, when it is smaller."""
    goals = dict(zip(variations.names, variations.goals, strict=True))
    costs = np.column_stack([goals[x].miss(table[x]) if x in goals else table[x] for x in traded])
    usable = (table["fault"] == "") & table["within_limits"]
    return front(np.where(usable[:, None], costs, np.nan))


def _scalars(found: Columns) -> Columns:
    """The results that fit a table's cell: all but the curves and the design files."""
    return {name: x for name, x in found.items() if name not in ("s11", "toml")}


def _dataset(variations: Variations, found: Columns) -> Any:
    import xarray  # noqa: PLC0415

    plan = variations.plan
    grid = variations.grid
    shape = (plan.size,) if plan.batch.samples else tuple(axis.size for axis in plan.axes)
    dims = ("design",) if plan.batch.samples else tuple(axis.key for axis in plan.axes)
    coords: dict[str, Any] = {"design": (dims, np.arange(plan.size).reshape(shape))}
    columns = _axis_columns(variations).values()
    for n, (axis, values) in enumerate(zip(plan.axes, columns, strict=True)):
        along = 0 if plan.batch.samples else n
        line = np.moveaxis(values.reshape(shape), along, 0).reshape(shape[along], -1)[:, 0]
        coords[axis.key] = (dims[along], line, {"units": axis.unit})
    data = {name: (dims, x.reshape(shape)) for name, x in _scalars(found).items()}
    if "s11" in found and grid is not None:
        row = "beam" if grid.beams else "direction"
        curves = found["s11"].reshape(*shape, *grid.shape)
        data["s11_re"] = (*dims, row, "frequency_hz"), curves.real
        data["s11_im"] = (*dims, row, "frequency_hz"), curves.imag
        coords["frequency_hz"] = grid.frequency
        if not grid.beams:
            coords["theta_deg"] = row, np.degrees(grid.from_points(grid.points.theta)[:, 0])
            coords["phi_deg"] = row, np.degrees(grid.planes[:, 0])
    return xarray.Dataset(data, coords, {"design_file": to_toml(variations.problem)})


def _netcdf(dataset: Any) -> bytes:
    with writing(Path(tempfile.gettempdir())), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sweep.nc")
        dataset.to_netcdf(path, engine="h5netcdf")
        return path.read_bytes()


def _counted(table: Columns, column: str, what: str) -> list[str]:
    rows = np.flatnonzero(table[column] != "")
    return [
        f'{rows.size:,} of {table[column].size:,} designs {what}; see the column "{column}".'
        f" Design {row}: {table[column][row]}"
        for row in rows[:1]
    ]


def _report(variations: Variations, found: Columns, traded: list[str], seconds: float) -> Report:
    plan = variations.plan
    problem = variations.problem
    axes = _axis_columns(variations)
    if not problem.goals:
        del found["met"]
    table = {"design": np.arange(plan.size), **axes, **_scalars(found)}
    sound = np.flatnonzero(table["fault"] == "")
    if not traded:
        traded = list(variations.names)
        if "height_mm" in table and sound.size and np.ptp(table["height_mm"][sound]) > 1e-6:
            traded.append("height_mm")
    best = _front(variations, table, traded)
    found["pareto"] = table["pareto"] = np.isin(table["design"], best)
    pareto = {name: x[best] for name, x in table.items() if name not in ("fault", "pareto")}

    def some(rows: np.ndarray, most: int) -> np.ndarray:
        return rows[np.linspace(0, rows.size - 1, min(most, rows.size)).astype(int)]

    warnings = [*problem.notes, *_counted(table, "fault", "failed")]
    warnings += _counted(table, "warning", "have a warning")
    checked = np.union1d(some(best, _MOST_CHECKED // 2), some(sound, _MOST_CHECKED // 2))
    warnings += variations.doubts(checked)
    compiling = variations.monitor.compile_seconds
    summary = {
        "designs": plan.size,
        "failed": plan.size - sound.size,
        "passed": int(table["met"].sum()) if problem.goals else None,
        "traded": traded,
        "pareto": records({name: x[:_MOST_FILES] for name, x in pareto.items()}),
        "seconds": {"compile": min(compiling, seconds), "run": max(seconds - compiling, 0.0)},
        "seed": problem.settings.seed,
    }
    said = f"{plan.size:,} designs: {summary['failed']:,} failed, "
    said += f"{summary['passed']:,} meet the goals, " if problem.goals else ""
    said += f"and {best.size:,} are on the front of {', '.join(traded)}."
    if (grid := variations.grid) is not None:
        said += (
            f" Each figure is the worst at {grid.frequency.size} frequencies, which may miss a"
            " spike: analyze a variation before you build it."
        )
    names = dict.fromkeys(["design", *list(axes)[:4], *variations.names, *traded])
    shown = Table.of({name: table[name][some(best, _MOST_SHOWN)].tolist() for name in names})

    def document() -> Document:
        from ctsjax.report.batches import figures  # noqa: PLC0415

        plots = Figures(figures(table, best, traded, list(axes), variations.names))
        return Document("A batch of variations.", {"Pareto front": [Paragraph(said), plots, shown]})

    def files() -> dict[str, Content]:
        kept = sound if plan.batch.job == "design" else some(best, _MOST_FILES)
        tables: dict[str, Content] = {
            "sweep.nc": _netcdf(dataset),
            "sweep.csv": csv_parts(table),
            "pareto.csv": to_csv(pareto),
        }
        return tables | {f"variation_{n}.toml": variations.text(int(n), found) for n in kept}

    dataset = _dataset(variations, found)
    return Report(
        problem.name,
        summary,
        warnings=warnings,
        failures=[] if sound.size else ["Every design failed."],
        data={"sweep": dataset, "pareto": pareto},
        headline=[Paragraph(said), shown],
        document=document,
        files=files,
    )


@job
def sweep(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    batch: dict[str, Any] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    frequency: Any = None,
    theta: Any = None,
    phi: Any = None,
) -> Report:
    """Evaluate or optimise the variations in a design's [batch]. Arguments are as for `design`.

    The result's `data` has "sweep", an xarray dataset, and "pareto", the columns of the front.

    Args:
        batch: Keys of that table, spelt as in a file, in place of the file's.
    """
    fine = is_fine(accuracy)
    given = at_level(read(source, frequency, theta, phi), accuracy)
    if given.stated.batch is None and not (batch or {}).get("vary"):
        example = worded(
            '--vary "slots.width=3mm:4mm:5"',
            'batch={"vary": [{"key": "slots.width", "values": ["3 mm", "4 mm"]}]}',
        )
        fix = f"Give {example}, or add a [[batch.vary]] with a key and its values."
        raise DesignError(f"batch.vary: nothing is varied. {fix}")
    plan = read_plan(read_batch(batch or {}, given.stated.batch), given)
    monitor = Monitor(progress)
    if plan.batch.job == "design" and not given.goals:
        raise DesignError("goal: nothing to design for. Add a [[goal]], or only evaluate.")
    runner = SameShape if SameShape.suits(given, plan) else Variations
    variations = runner(given, plan, fine, monitor)
    traded = _traded(variations)
    started = time.perf_counter()
    saved = None
    if checkpoint is not None:
        whole = f"{to_toml(given)}{plan.axes}{vars(plan.batch) | {'vary': None, 'pareto': None}}"
        saved = Checkpoint(Path(checkpoint), job="sweep", design=whole, accuracy=accuracy)
        by_leader(lambda: saved.begin(resume, overwrite))
    elif resume:
        raise DesignError("resume: it needs the folder of a checkpoint.")
    try:
        with one_blas_thread():
            found = _run_all(variations, saved, monitor)
            return _report(variations, found, traded, time.perf_counter() - started)
    except KeyboardInterrupt:
        monitor.stop()
        kept = f"The designs done are kept in {checkpoint}." if saved else ""
        raise KeyboardInterrupt(kept) from None
