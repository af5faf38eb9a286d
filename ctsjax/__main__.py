"""`python -m ctsjax`."""

from ctsjax.cli.main import app

app(prog_name="ctsjax")
