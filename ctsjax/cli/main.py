"""The commands. Exit status: 0 done, 1 a goal unmet or a check failed, 2 bad input."""

import gc
from typing import Any

import typer

from ctsjax.cli import antennas, arrays, files, lines
from ctsjax.cli.common import leave
from ctsjax.cli.compare import compare
from ctsjax.cli.encoding import spell_out_what_cannot_be_encoded
from ctsjax.cli.new import new
from ctsjax.runtime.interrupts import interrupt_on_signals, never_lost

app = typer.Typer(
    help="Inverse design of continuous transverse stub antennas, and classical array syntheses.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_PANELS: dict[str, Any] = {
    "CTS antennas": (new, *antennas.COMMANDS),
    "Arrays and patches": (lines.gaussian, *arrays.COMMANDS, lines.inline, lines.patch),
    "Solver and laboratory files": (*files.COMMANDS, compare),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def main() -> None:
    """Run the command line, and end the process with its exit status."""
    # Importing JAX and tracing make millions of objects that stay, and Python would keep searching
    # them for garbage.
    gc.set_threshold(100_000)
    spell_out_what_cannot_be_encoded()
    interrupt_on_signals()
    try:
        with never_lost():
            app(prog_name="ctsjax")
    except SystemExit as stop:
        leave(stop.code if isinstance(stop.code, int) else 1)
