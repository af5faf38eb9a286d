"""Progress and results on the terminal."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

from rich import progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ctsjax.report import document


def tell(kind: str, message: str) -> None:
    """Print an error, warning or shortfall on standard error, with no line wrapped."""
    console = Console(stderr=True, soft_wrap=True)
    for line in message.splitlines():
        style = "bold yellow" if kind == "warning" else "bold red"
        console.print(Text.assemble((f"{kind}: ", style), line))


@contextlib.contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Show a bar for each task on standard error or, where that is a log, a line as each begins."""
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


def show(blocks: Iterable[document.Table | document.Paragraph]) -> None:
    """Print tables and sentences on standard output."""
    console = Console()

    def text(cell: str | document.Paragraph) -> Text:
        if isinstance(cell, str):
            return Text(cell)
        return Text(cell.text, style={"met": "green", "missed": "bold red"}.get(cell.style, ""))

    for block in blocks:
        if isinstance(block, document.Paragraph):
            console.print(text(block), soft_wrap=True)
        elif block.rows:
            table = Table(box=None, pad_edge=False)
            for heading in block.headings:
                table.add_column(Text(heading), overflow="fold")
            for row in block.rows:
                table.add_row(*map(text, row))
            console.print(table)
