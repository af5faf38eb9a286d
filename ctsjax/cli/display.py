"""Progress and results on the terminal."""

import contextlib
from collections.abc import Iterator

from rich import progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ctsjax.optimize.monitor import Progress
from ctsjax.report.wording import GoalRow


def tell(kind: str, message: str) -> None:
    """An error, warning or shortfall on standard error, one line each and never wrapped."""
    console = Console(stderr=True, soft_wrap=True)
    for line in message.splitlines():
        style = "bold yellow" if kind == "warning" else "bold red"
        console.print(Text.assemble((f"{kind}: ", style), line))


@contextlib.contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each task on standard error or, where that is a log, a line as each begins."""
    console = Console(stderr=True)
    bars = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
    )
    tasks: dict[str, progress.TaskID] = {}

    def update(name: str, done: int, total: int) -> None:
        if name not in tasks:
            tasks[name] = bars.add_task(name)
            if not console.is_terminal:
                console.print(f"{name} ...", markup=False, highlight=False)
        bars.update(tasks[name], completed=done, total=total)

    with bars if console.is_terminal else contextlib.nullcontext():
        yield update


def show_goals(rows: list[GoalRow]) -> None:
    """The table of goals on standard output."""
    table = Table("Goal", "Target", "Worst", "At", "", box=None, pad_edge=False)
    for row in rows:
        verdict = Text(row.verdict, style="green" if row.met else "bold red")
        table.add_row(row.name, row.target, row.achieved, row.where, verdict)
    if rows:
        Console().print(table)
