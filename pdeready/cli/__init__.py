"""The `pdeready` command."""

from pdeready.cli.commands import main

__all__ = ["main"]
