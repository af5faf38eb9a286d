"""`python -m ctsjax`."""

from ctsjax.cli.main import main

main()
