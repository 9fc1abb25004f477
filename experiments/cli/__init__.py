"""The command `fewruns`."""

from experiments.cli.app import main

__all__ = ["main"]
