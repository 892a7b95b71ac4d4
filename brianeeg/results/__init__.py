"""Results as plain data, their folders, their figures and their report."""

from brianeeg.results.result import Result, load

__all__ = ["Result", "load"]
