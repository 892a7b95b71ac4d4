"""A journal of each test's outcome, so that a run of pytest can go on where another stopped.

Loaded with ``-p check_all.journal``, this is a plugin of pytest. A journal holds for one state of
the code and the environment, which the caller sees to. Only the file of each test may change
meanwhile: an entry carries that file's hash, and counts for as long as the hash is the same.
"""

import hashlib
import json
from collections import Counter
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any


def digest_of(file: Path) -> str:
    """Hash a file, or return nothing if there is none."""
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""


def read(journal: Path) -> dict[str, str]:
    """Return the last outcome of each test whose file is still the same."""
    digest, outcomes = cache(digest_of), {}
    for line in journal.read_text().splitlines() if journal.exists() else ():
        with suppress(ValueError):  # the line that was being written when a run was killed
            test, file, then, outcome = json.loads(line)
            if digest(Path(file)) == then:
                outcomes[test] = outcome
    return outcomes


def counts(journal: Path) -> dict[str, int]:
    """Count the tests that passed, failed and were skipped."""
    return dict(Counter(read(journal).values()))


class Journal:
    """Leaves out the tests that have passed, and notes what the others do."""

    def __init__(self, config: Any, file: Path) -> None:
        self.config, self.file = config, file
        self.is_worker = hasattr(config, "workerinput")
        self.passed = (
            config.workerinput["passed"]
            if self.is_worker
            else [test for test, outcome in read(file).items() if outcome == "passed"]
        )
        self.outcomes: dict[str, str] = {}

    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        """Deselect, and hash the files as they are when pytest has just read them."""
        passed, digest = set(self.passed), cache(digest_of)
        self.config.hook.pytest_deselected(items=[i for i in items if i.nodeid in passed])
        items[:] = [item for item in items if item.nodeid not in passed]
        for item in items:
            # Properties travel with the reports, from parallel workers too.
            item.user_properties.append(("source", [str(item.path), digest(item.path)]))

    def pytest_runtest_logreport(self, report: Any) -> None:
        """Write a test's line once its fixtures are torn down, which can fail too."""
        if self.is_worker:
            return
        if report.failed or self.outcomes.get(report.nodeid, "passed") == "passed":
            self.outcomes[report.nodeid] = report.outcome
        if report.failed:  # pytest tells why only at its end, which a killed run never reaches
            terminal = self.config.pluginmanager.get_plugin("terminalreporter")
            terminal.write_line(f"\n{report.longreprtext[-2000:]}")
        source = dict(report.user_properties).get("source")
        if report.when == "teardown" and source:
            entry = [report.nodeid, *source, self.outcomes.pop(report.nodeid)]
            with self.file.open("a") as lines:
                lines.write(f"\n{json.dumps(entry)}")


class _ForWorkers:
    """Gives all workers one list, since they must collect the same tests."""

    def __init__(self, passed: list[str]) -> None:
        self.passed = passed

    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["passed"] = self.passed


def pytest_addoption(parser: Any) -> None:
    """Add ``--journal``."""
    parser.addoption("--journal", type=Path, help="skip the tests that passed in this file")


def pytest_configure(config: Any) -> None:
    """Keep the journal, if one is named."""
    if file := config.getoption("journal"):
        config.pluginmanager.register(journal := Journal(config, file))
        if config.pluginmanager.has_plugin("xdist"):
            config.pluginmanager.register(_ForWorkers(journal.passed))
