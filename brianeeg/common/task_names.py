"""The one table of the package's tasks.

The command line, task files, reports and `load` all find a task here. The table holds only text,
so that reading it imports nothing, and it can lie below every floor that needs it.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class TaskEntry:
    """A task's class, its folder in ``brianeeg/tasks``, and its line in ``brianeeg --help``."""

    class_name: str
    folder: str
    summary: str

    @property
    def name(self) -> str:
        """The name that results carry, such as "smallworld"."""
        return self.class_name.lower()

    @property
    def command(self) -> str:
        """The name on the command line, such as "small-world"."""
        return self.folder.replace("_", "-")

    @property
    def package(self) -> str:
        """Where the modules ``task`` and ``report`` are."""
        return f"brianeeg.tasks.{self.folder}"


TASKS = (
    TaskEntry("Match", "match", "Fit a spiking network that makes one person's resting EEG."),
    TaskEntry("Fit", "fit", "Fit a spiking network to a stretch of EEG."),
    TaskEntry("Forecast", "forecast", "Predict later samples of EEG, and hidden electrodes."),
    TaskEntry("Decode", "decode", "Read symbols out of a balanced reservoir."),
    TaskEntry("Evoke", "evoke", "Stimulate a developing hierarchy, and average its responses."),
    TaskEntry("Simulate", "simulate", "Run a model freely and write its scalp EEG."),
    TaskEntry("SmallWorld", "small_world", "Measure a Watts-Strogatz graph."),
)


def find_entry(name: str) -> TaskEntry | None:
    """Return the task that results call `name`, if the package has one."""
    return next((entry for entry in TASKS if entry.name == name), None)
