"""Run one part on one Python, unless it has passed on the same inputs."""

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from check_all import journal
from check_all.inputs import commit_of, inputs_of
from check_all.parts import Part
from check_all.records import Record

_NOTHING_SELECTED = 5  # pytest's exit status
_SECONDS_TO_END = 20


@dataclass(frozen=True)
class Check:
    """A part on one version of Python, whose environment is `venv`."""

    part: Part
    version: str
    checkout: Path
    venv: Path

    @property
    def python(self) -> Path:
        """The environment's Python."""
        return self.venv / "bin" / "python"

    def file(self, kind: str) -> Path:
        """Return the path of its "log", its "journal" or its record, which is "json"."""
        folder = self.checkout / "build" / "checks"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{self.part.name}-{self.version}.{kind}"

    def recorded(self) -> Record:
        """Return the last record, marked as outdated if its inputs have changed since."""
        record = Record.read(self.file("json"))
        if record.commit and (
            not self.python.exists()
            or record.whole != inputs_of(self.part, self.checkout, self.python).whole
        ):
            return replace(record, outcome="outdated")
        return record

    def run(self, *, workers: str = "auto", fresh: bool = False) -> Record:
        """Run what has not passed yet, or with `fresh` everything, and record the outcome."""
        inputs = inputs_of(self.part, self.checkout, self.python)
        last = Record() if fresh else Record.read(self.file("json"))
        if last.outcome == "passed" and last.whole == inputs.whole:
            return last
        goes_on = self.part.has_tests and last.shared == inputs.shared
        if not goes_on:
            self.file("journal").unlink(missing_ok=True)
            self.file("log").unlink(missing_ok=True)
        record = Record("interrupted", inputs.whole, inputs.shared, commit_of(self.checkout))
        record.seconds = last.seconds if goes_on else 0
        record.write(self.file("json"))
        start = time.monotonic()
        try:
            status = self._execute(workers)
            record.outcome = self._outcome(status, journal.counts(self.file("journal")))
        finally:
            record.seconds += time.monotonic() - start
            record.counts = journal.counts(self.file("journal"))
            now = inputs_of(self.part, self.checkout, self.python)
            # After an edit during the run, nobody knows which version was checked.
            if now != inputs:
                record.whole = ""
                record.outcome = "outdated" if record.is_fine else record.outcome
            if now.shared != inputs.shared:
                record.shared = ""
            record.write(self.file("json"))
        return record

    def _outcome(self, status: int, counts: Mapping[str, int]) -> str:
        if not self.part.has_tests:
            return "failed" if status else "passed"
        # A part without any test is a mistake. One whose tests have all passed before is not.
        if status not in (0, _NOTHING_SELECTED) or not counts or counts.get("failed"):
            return "failed"
        return "passed" if counts.get("passed") else "skipped"

    def _command(self, workers: str) -> list[str]:
        parallel = ["-n", workers, "--maxprocesses", "4", "--dist", "loadscope"]
        command = []
        for word in self.part.command:
            if word != "{workers}":
                command.append(word.format(python=self.python, venv=self.venv))
            elif workers != "1":
                command += parallel
        if self.part.has_tests:
            command += ["-p", "check_all.journal", f"--journal={self.file('journal')}"]
            command += ["--verbosity=1", "--durations=30"]
        return command

    def _execute(self, workers: str) -> int:
        (builds := self.file("log").with_name("builds")).mkdir(exist_ok=True)
        paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
        with tempfile.TemporaryDirectory(prefix="brianeeg-checks-") as cache:
            # Object files go by a hash of their text, so all runs can share them. The rest is new.
            Path(cache, "builds").symlink_to(builds)
            variables = os.environ | {
                "BRIANEEG_CACHE": cache,
                "PATH": os.pathsep.join([str(self.python.parent), os.environ["PATH"]]),
                "PYTHON": str(self.python),
                "PYTHONDONTWRITEBYTECODE": "",
                "PYTHONUNBUFFERED": "1",
                "MAKEFLAGS": "",  # the settings of `make check-all` are not for Brian2's makefiles
            }
            if self.part.has_tests:
                variables["PYTHONPATH"] = os.pathsep.join(paths)
            return _logged(self._command(workers), self.checkout, variables, self.file("log"))


def _logged(command: Sequence[str], folder: Path, variables: Mapping[str, str], log: Path) -> int:
    """Run a command with its output in a file. If we are interrupted, it ends too."""
    with log.open("a") as lines:
        print("$", *command, file=lines, flush=True)
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=variables,
                stdin=subprocess.DEVNULL,
                stdout=lines,
                stderr=lines,
                process_group=0,
            )
        except OSError as error:
            print(error, file=lines)
            return 127
        try:
            return process.wait()
        except KeyboardInterrupt:
            # Ctrl-C lets pytest stop the servers of its fixtures.
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, signal.SIGINT)
                process.wait(_SECONDS_TO_END)
            raise
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
