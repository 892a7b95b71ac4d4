"""The command line: arguments in, a task out. No science happens here."""

from brianeeg.cli.app import main

__all__ = ["main"]
