"""Starts commands as processes of their own."""

import socket
import subprocess

from tests.support import COMMAND

# The command, whose first process gets SIGTERM at a set step of the search, and again as it saves.
TERMINATED = """
import contextlib, signal, jax
from ctsjax.cli import display, main
from ctsjax.jobs import antenna

def progress(task, done, total):
    if task.startswith("Refining") and jax.process_index() == 0:
        antenna.to_toml = to_toml_after_another_signal
        signal.raise_signal(signal.SIGTERM)

def to_toml_after_another_signal(design, to_toml=antenna.to_toml):
    signal.raise_signal(signal.SIGTERM)
    return to_toml(design)

display.progress_bars = lambda: contextlib.nullcontext(progress)
main.main()
"""


def pair(*arguments, program=COMMAND):
    """Two processes of one job, which meet on the loopback interface."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    command = [*program, *arguments, "--coordinator", address, "--processes", "2", "--process-id"]
    return [
        subprocess.Popen([*command, n], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        for n in "01"
    ]
