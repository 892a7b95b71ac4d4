"""The `Evoke` task."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import pandas
from brian2 import ms
from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from brianeeg.common.errors import InputError
from brianeeg.common.options import option
from brianeeg.common.parameters import (
    PositiveTime,
    Probability,
    fill_defaults,
    merge_settings,
    whole_steps,
)
from brianeeg.engine.simulation import Engine
from brianeeg.models import HierarchicalNetwork
from brianeeg.results import Result
from brianeeg.tasks.base import PooledTask, make_result
from brianeeg.tasks.checks import check_result, check_step_divides_ms, stored_parameters
from brianeeg.tasks.cost import Cost, announce
from brianeeg.tasks.evoke.cohort import simulate_cohorts, tabulate_lineage
from brianeeg.tasks.evoke.estimate import estimate_cost
from brianeeg.tasks.evoke.evolution import Evolution, Gene
from brianeeg.tasks.evoke.fields import Circuits, Fitness, Genes, TrialRange, to_circuits
from brianeeg.tasks.evoke.pooling import gather
from brianeeg.tasks.evoke.protocol import Protocol, usual_analysed_trials
from brianeeg.tasks.evoke.report import REPORT
from brianeeg.tasks.evoke.summary import summarise
from brianeeg.tasks.fields import AnyModel
from brianeeg.tasks.findings import Findings

_PAPER = {"model": HierarchicalNetwork(), "n_trials": 250, "n_subjects": 21}
_SHORTEST_PART_MS = 50


class Evoke(PooledTask):
    """Stimulate a developing network again and again, and average its evoked responses.

    This is the experiment of Shaposhnyk and Villa (2012). A subject is one `HierarchicalNetwork`
    with its own wiring. It develops from its first state while it goes through all trials. Two
    electrodes record each module. ``result.signals["FF_0"]`` holds the ``mne.Epochs`` of subject 0
    of the circuit FF.

    Each subject descends from an earlier one, with mutations. Without ``fitness``, this lineage is
    the same in every circuit.

    Parameters
    ----------
    size : {"small", "paper"}, default "small"
        A preset for ``model``, ``n_trials`` and ``n_subjects``, where you do not give them. "small"
        has modules of 40 by 40 cells, and the defaults below. "paper" has 75 by 75 cells, 250
        trials and 21 subjects.
    model : HierarchicalNetwork or str, optional
        The network, or a name for `load_model`.
    n_trials : int, default 50
        The number of times that each subject gets the stimulus.
    n_subjects : int, default 2
        The number of subjects for each circuit.
    circuit : str, networkx.DiGraph, or a list or dict of them, optional
        How the modules are joined: see `HierarchicalNetwork`. Give one circuit or several to
        compare, such as "FF,FB" or "all". By default, the model's own.
    analysed_trials : (first, stop), optional
        The trials to average, counted from 0 and without ``stop``. By default 128 to 228 of 250, or
        the same share of any other number.
    stimulus_duration : Quantity, default 500 ms
        How long the stimulus, a `RepeatedMotif`, lasts in each trial.
    silence : Quantity, default 1000 ms
        The pause after it, until the next trial.
    period : Quantity, default 10 ms
        The time after which the stimulus repeats its pattern.
    variability : float, default 0.1
        The mean number of 1 ms shifts of a stimulated cell in a trial.
    signal : {"input", "potential"}, default "input"
        What an electrode averages over the living cells. "input" is the summed size of all synaptic
        currents, times the membrane's resistance. "potential" is the potential above rest.
    electrode_radius : float, optional
        How far an electrode reaches, in cells. By default 19 on the paper's lattice, and the same
        share of any other.
    genes : dict of str to (low, high), optional
        Parameters of the model that evolve, each with its range, which has 256 steps. The seed of
        the wiring always evolves.
    mutation : float, default 0.05
        Chance that each bit of the genome flips in a child.
    fitness : callable or str, optional
        A function that takes the analysed epochs of a subject, and returns its chance to have a
        child. If it has none, the next subject descends from the last that did. "FILE.py:function"
        names a function in a file.
    first_subject : int, default 0
        The number of subjects to skip, so that several jobs can share one lineage. `Evoke.pool`
        joins their results.

    Examples
    --------
    >>> task = Evoke(model=HierarchicalNetwork(side=20), n_trials=4, n_subjects=1)
    >>> result = task.run(seed=1)
    >>> result.signals["FF_0"].get_data().shape  # trials, electrodes, ms
    (4, 10, 1500)
    """

    report = REPORT
    revision = 2
    pooled_over = ("circuit", "subject")

    size: Literal["small", "paper"] = "small"
    model: AnyModel = HierarchicalNetwork(side=40)
    n_trials: PositiveInt = 50
    n_subjects: PositiveInt = 2
    circuit: Circuits | None = Field(
        default=None, title="str | list | dict | networkx.DiGraph | None"
    )
    analysed_trials: TrialRange | None = None
    stimulus_duration: PositiveTime = 500 * ms
    silence: PositiveTime = 1000 * ms
    period: PositiveTime = 10 * ms
    variability: Probability = 0.1
    signal: Literal["input", "potential"] = "input"
    electrode_radius: Annotated[float, Field(ge=2)] | None = None
    genes: Genes = {}  # noqa: RUF012 (pydantic copies it)
    mutation: Probability = 0.05
    fitness: Fitness = None
    first_subject: NonNegativeInt = 0

    @model_validator(mode="after")
    def _complete_and_check(self) -> Self:
        if self.size == "paper":
            fill_defaults(self, **_PAPER)
        if not isinstance(self.model, HierarchicalNetwork):
            raise InputError(f"Evoke needs a HierarchicalNetwork, not {type(self.model).__name__}.")
        # These two are filled in also where None was given.
        self.__dict__["circuit"] = self.circuit or to_circuits([self.model.circuit])
        first, stop = self.analysed_trials or usual_analysed_trials(self.n_trials)
        self.__dict__["analysed_trials"] = first, stop
        if not 0 <= first < stop <= self.n_trials:
            raise InputError(
                f"{option('analysed_trials')} runs from {first} to {stop}, but must lie within the "
                f"{self.n_trials} trials. Change it, or run more trials."
            )
        check_step_divides_ms(self.model)
        for name in ("stimulus_duration", "silence"):
            if (whole_steps(getattr(self, name), ms) or 0) < _SHORTEST_PART_MS:
                raise InputError(
                    f"{option(name)} must be whole ms, from {_SHORTEST_PART_MS} ms up."
                )
        if not whole_steps(self.period, ms):
            raise InputError(f"{option('period')} must be whole ms, but is {self.period}.")
        for name, ends in self.genes.items():
            Gene.of(self.model, name, ends)
        if self.fitness and self.first_subject:
            raise InputError("With fitness, each subject depends on all before. Start with 0.")
        return self

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Simulate the subjects of each circuit, and average over them. ``run`` calls this."""
        sizes = f"{self.n_trials:,} trials of {self.n_subjects:,} subject(s)"
        announce(self.estimate(), self.model, engine.backend, sizes)
        models, protocol = self._models(), self._protocol()
        evolution = Evolution(self.genes, self.mutation, self.fitness)
        numbers = range(self.first_subject, self.first_subject + self.n_subjects)
        cohorts = simulate_cohorts(models, protocol, evolution, numbers, seed, engine)
        findings = summarise(cohorts, models, protocol, seed)
        findings.inputs["fitness"] = evolution.fitness_name
        return findings

    def estimate(self) -> Cost:
        """Estimate the time and memory for all subjects and their signals, as a `Cost`."""
        return estimate_cost(list(self._models().values()), self._protocol(), self.n_subjects)

    def with_settings(self, settings: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """Return a copy with parameters of the task or its model changed, as ``--set`` does.

        Parameters
        ----------
        settings : dict of str to value, optional
            New values, by name, as for `Task.with_settings`. The further setting "subject" chooses
            a single subject, by its number.
        **more
            The same as keywords, for names without a dot.

        Returns
        -------
        Evoke
            The copy.
        """
        values = merge_settings(settings, more)
        if "subject" in values:
            values |= {"first_subject": values.pop("subject"), "n_subjects": 1}
        return super().with_settings(values)

    @classmethod
    def pool(cls, results: Sequence[Result]) -> Result:
        """Join the results of separate runs, as if they were one run.

        Parameters
        ----------
        results : sequence of Result
            Results of `Evoke` that differ only in their circuits and subjects.

        Returns
        -------
        Result
            With averages and scores over all of their subjects.
        """
        gathered, first = gather(results, cls), results[0]
        values: dict[str, Any] = gathered.parameters | {"fitness": None}
        task = cls(**stored_parameters(first, cls) | values)
        findings = summarise(gathered.cohorts, task._models(), task._protocol(), first.seed)
        findings.inputs["fitness"] = first.parameters["fitness"]
        return make_result(task, findings, first.seed, first.backend, gathered.timings)

    @classmethod
    def lineage(cls, result: Result) -> pandas.DataFrame:
        """List the subjects of a result, and how they descend from each other.

        Parameters
        ----------
        result : Result
            The result of an `Evoke`, fresh or loaded.

        Returns
        -------
        pandas.DataFrame
            A row for each subject of each circuit, with its parent, seed, fitness and genes in SI
            units.
        """
        check_result(result, "Evoke", "traced")
        return tabulate_lineage(result)

    def _models(self) -> dict[str, Any]:
        """Return the model of each circuit, by the circuit's name."""
        circuits = dict(self.circuit or {})
        return {name: self.model.replace(circuit=each) for name, each in circuits.items()}

    def _protocol(self) -> Protocol:
        return Protocol(
            n_trials=self.n_trials,
            analysed=slice(*self.analysed_trials or ()),
            stimulus_duration=self.stimulus_duration,
            silence=self.silence,
            period=self.period,
            variability=self.variability,
            signal=self.signal,
            electrode_radius=self.electrode_radius,
        )
