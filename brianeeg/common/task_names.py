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
    TaskEntry("Match", "match", "Fit a spiking network to one person's resting EEG."),
    TaskEntry("Fit", "fit", "Train a network to reproduce a few seconds of EEG."),
    TaskEntry("Forecast", "forecast", "Predict the next samples of EEG, or missing electrodes."),
    TaskEntry("Decode", "decode", "Decode which stimulus a network saw from its activity."),
    TaskEntry("Evoke", "evoke", "Simulate evoked potentials in a developing network."),
    TaskEntry("Simulate", "simulate", "Simulate a network, and compute its scalp EEG."),
    TaskEntry("SmallWorld", "small_world", "Measure how small-world a Watts-Strogatz graph is."),
)


def find_entry(name: str) -> TaskEntry | None:
    """Return the task that results call `name`, if the package has one."""
    return next((entry for entry in TASKS if entry.name == name), None)
