"""What the commands that run a task share."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brianeeg.common.errors import InputError

if TYPE_CHECKING:
    from brianeeg.tasks import Preprocessing
    from brianeeg.tasks.base import Task


def given(**values: Any) -> dict[str, Any]:
    """Keep the options that the user gave, so that defaults stand in the tasks alone."""
    return {name: value for name, value in values.items() if value is not None}


def with_unit(text: str | None, unit: str) -> str | None:
    """Give a bare number the unit that the option's help names."""
    try:
        return None if text is None else f"{float(text)!r} {unit}"
    except ValueError:
        return text


def preprocessing(reference: str | None, **frequencies: str | None) -> "Preprocessing":
    """Collect the options that filter and re-reference a recording."""
    from brianeeg.tasks import Preprocessing

    in_hertz = {name: with_unit(text, "Hz") for name, text in frequencies.items()}
    return Preprocessing(**given(reference=reference, **in_hertz))


def parse_settings(settings: list[str] | None) -> dict[str, str]:
    """Read the values of ``--set``."""
    parsed = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(
                f'--set needs NAME=VALUE, as in --set n_neurons=4000, not "{setting}".'
            )
        parsed[name.strip()] = value.strip().strip("\"'")
    return parsed


def run_and_save(
    task: "Task",
    *,
    output: Path | None,
    seed: int,
    backend: str,
    force: bool,
    report: bool,
    export: str | None = None,
) -> None:
    """Run `task`, print its scores and save it. The place to save is checked first."""
    from brianeeg.common.folders import check_destination
    from brianeeg.results.folder import REPORT, SUMMARY, check_export

    def folder() -> Path:
        numbered = (Path("runs", f"{type(task).__name__.lower()}-{n}") for n in count(1))
        return output.expanduser() if output else next(p for p in numbered if not p.exists())

    check_export(export)
    check_destination(folder(), marker=SUMMARY, force=force)
    result = task.run(seed, backend=backend)
    print(result, flush=True)
    saved = result.save(folder(), force=force, report=report, export=export)
    print(f"Saved in {saved}" + (f"; open {saved / REPORT}" if report else ""))
