"""Runs the parts of ``make check-all``. It needs only Python's standard library."""
