"""The `Decode` task."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from brian2 import BrianObject, Hz, Quantity, ms, nA
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveInt, model_validator

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Current, Frequency, PositiveTime, whole_steps
from brianeeg.common.progress import say
from brianeeg.common.seeds import child_seed
from brianeeg.engine.simulation import Engine
from brianeeg.models import BalancedNetwork, Circuit, Model
from brianeeg.models.balanced import GAMMA
from brianeeg.monitors.states import StateSampler
from brianeeg.stimuli import SymbolCurrents, SymbolPatterns
from brianeeg.tasks.activity import check_finite, rate_flags, rate_scores
from brianeeg.tasks.base import AnyModel, Findings, Task
from brianeeg.tasks.cost import Cost
from brianeeg.tasks.decode.estimate import estimate
from brianeeg.tasks.decode.scoring import baselines, score_states
from brianeeg.tasks.decode.sequence import Trials
from brianeeg.tasks.regime import Regime, RegimeRecorder

_PAPER = {"model": BalancedNetwork(), "n_symbols": 50, "n_samples": 10_000, "n_transient": 100}
_SECONDS_OF_SPIKES_KEPT = 2.0


def _to_symbols(value: Any) -> Any:
    """Read words between spaces or commas, or else the letters of one word, or any iterable."""
    if isinstance(value, str):
        words = value.replace(",", " ").split()
        return words if len(words) != 1 else list(words[0])
    if not isinstance(value, Iterable):
        raise InputError('must be a list of symbols, or a text such as "the cat sat"')
    symbols = [each.item() if isinstance(each, np.generic) else each for each in value]
    if odd := [each for each in symbols if type(each) not in (int, str)]:
        raise InputError(f"A sequence holds whole numbers or strings, but this has {odd[0]!r}.")
    return symbols


@dataclass(frozen=True)
class _Responses:
    """The states after the transient (potentials in mV), each cell's rate, and the run's end."""

    potentials: NDArray[np.float32]
    filtered_spikes: NDArray[np.float32]
    rates: NDArray
    n_excitatory: int | None
    regime: Regime


class Decode(Task):
    """Show symbols to a network, and read them back out of its state (Duarte et al. 2018).

    The state is sampled as each symbol ends, both as membrane potentials and as filtered spikes.
    Linear readouts learn from the first samples, and are scored on the rest.

    Parameters
    ----------
    size : {"small", "paper"}
        Sets those of the next four that are not given: 2,000 neurons, 10 symbols, 800 samples and
        a transient of 20, or the paper's 10,000 neurons, 50 symbols, 10,000 samples and 100.
    model : Model or str
        The network, or a name for `brianeeg.models.load_model`. Unless they are set, a
        `BalancedNetwork` gets no drive, and the ``gamma`` that goes with the encoding.
    n_symbols, n_samples : int
        The size of the alphabet, and the symbols that are drawn from it for training and test.
    n_transient : int
        Random symbols that are shown before those, and discarded.
    sequence : sequence of int or str, optional
        Your own symbols, in place of drawn ones; the first `n_samples`, if that is given. A text
        is split at spaces and commas, and a single word into letters.
    encoding : {"spikes", "current"}
        `brianeeg.stimuli.SymbolPatterns` or `brianeeg.stimuli.SymbolCurrents`.
    symbol_duration : Quantity
        Time for which each symbol is shown.
    input_rate, n_inputs
        The rate and number of the spike trains in a pattern.
    input_current : Quantity, optional
        The amplitude of the current: 1.5 nA for a `BalancedNetwork`, or one that suits the model.
    input_density : float
        Chance that a spike train, or a symbol's current, reaches a cell.
    filter_decay : Quantity
        Time constant of the filtered spikes.
    training_share : float
        Share of the samples that trains the readouts.
    max_lag : int
        The memory curve decodes the symbols up to this many steps back.

    Examples
    --------
    >>> result = Decode(encoding="current").run(seed=1)  # doctest: +SKIP
    >>> result.scores["accuracy"], result.scores["chance"]  # doctest: +SKIP
    (1.0, 0.1)
    """

    size: Literal["small", "paper"] = "small"
    model: AnyModel = BalancedNetwork(n_neurons=2000)
    n_symbols: Annotated[int, Field(ge=2)] = 10
    n_samples: PositiveInt = 800
    n_transient: NonNegativeInt = 20
    sequence: Annotated[tuple[int | str, ...], BeforeValidator(_to_symbols)] | None = None
    encoding: Literal["spikes", "current"] = "spikes"
    symbol_duration: PositiveTime = 200 * ms
    input_rate: Frequency = 14 * Hz
    n_inputs: PositiveInt = 8000
    input_current: Current | None = None
    input_density: Annotated[float, Field(gt=0, le=1)] = 0.1
    filter_decay: PositiveTime = 20 * ms
    training_share: Annotated[float, Field(gt=0, lt=1)] = 0.8
    max_lag: NonNegativeInt = 5

    @property
    def _n_train(self) -> int:
        return round(self.training_share * self.n_samples)

    @model_validator(mode="after")
    def _complete_and_check(self) -> Self:
        if self.size == "paper":
            self._fill(**_PAPER)
        if self.sequence is not None:
            self._fill(**self._sizes_of(self.sequence))
        if self.n_symbols > self._n_train:
            raise InputError(
                f"{self.n_symbols:,} symbols are more than the {self._n_train:,} training samples "
                f"among {self.n_samples:,}. Use fewer symbols, or more samples."
            )
        if self._n_train == self.n_samples:
            raise InputError("No sample is left for the test. Use more, or lower training_share.")
        if self.max_lag > self._n_train + self.n_transient:
            raise InputError(f"max_lag is {self.max_lag}, but fewer symbols come before the test.")
        if not whole_steps(self.symbol_duration, self.model.dt):
            raise InputError(
                f"symbol_duration must be a whole number of steps of {self.model.dt}, "
                f"but is {self.symbol_duration}."
            )
        return self

    def _sizes_of(self, sequence: tuple[int | str, ...]) -> dict[str, int]:
        n_samples = self.n_samples if "n_samples" in self.model_fields_set else len(sequence)
        if n_samples > len(sequence):
            raise InputError(
                f"{n_samples:,} samples were asked for, but the sequence has {len(sequence):,}."
            )
        n_symbols = len({str(symbol) for symbol in sequence[:n_samples]})
        if n_symbols < 2:
            raise InputError("The sequence needs at least two different symbols.")
        if "n_symbols" in self.model_fields_set and self.n_symbols != n_symbols:
            raise InputError(
                f"{self.n_symbols:,} symbols were asked for, but the sequence has {n_symbols:,}. "
                "Leave their number out."
            )
        return {"n_samples": n_samples, "n_symbols": n_symbols}

    def _run(self, seed: int, engine: Engine) -> Findings:
        model, trials = self._network(), self._trials(seed)
        notes = trials.warn_of_untrained()
        self._announce(
            engine,
            f"{self.n_samples:,} samples of {self.n_symbols:,} symbols from "
            f"{model.n_neurons:,} neurons",
        )
        return self._findings(model, trials, self._simulate(model, trials, seed, engine), notes)

    def _network(self) -> Model:
        """Return the model as it runs: the symbols take the place of a balanced network's drive."""
        model = self.model
        if not isinstance(model, BalancedNetwork):
            return model
        return model.replace(
            drive=model.drive if "drive" in model.model_fields_set else "none",
            gamma=GAMMA[self.encoding] if model.gamma is None else model.gamma,
        )

    def _trials(self, seed: int) -> Trials:
        split = self.n_transient, self._n_train
        if self.sequence is None:
            return Trials.drawn(self.n_symbols, self.n_samples, *split, seed)
        return Trials.given(self.sequence[: self.n_samples], *split, seed)

    def _cost(self) -> Cost:
        return estimate(self)

    def _simulate(self, model: Model, trials: Trials, seed: int, engine: Engine) -> _Responses:
        each = float(self.symbol_duration)
        duration = len(trials.shown) * self.symbol_duration
        with engine.simulation(child_seed(seed, "noise")) as run:
            circuit = model.build(seed)
            stimulus = self._stimulus(circuit, trials, seed)
            sampler = StateSampler(
                circuit.neurons, dt=self.symbol_duration, decay=self.filter_decay
            )
            recorder = RegimeRecorder(circuit, self.n_transient * each, float(duration))
            objects = [circuit, stimulus, sampler]
            run(objects, duration, late=recorder.objects, late_from=recorder.late_from)
            potentials = sampler.potentials[self.n_transient :]
            check_finite(potentials)
            potentials *= 1000  # the paper's penalties are for mV
            return _Responses(
                potentials,
                sampler.filtered_spikes[self.n_transient :],
                sampler.count / float(duration),
                None if circuit.excitatory is None else len(circuit.excitatory),
                recorder.read(),
            )

    def _stimulus(self, circuit: Circuit, trials: Trials, seed: int) -> BrianObject:
        shared = {"duration": self.symbol_duration, "density": self.input_density, "seed": seed}
        if self.encoding == "current":
            return SymbolCurrents(
                circuit.neurons, trials.shown, amplitude=self._current(), **shared
            )
        variable, weight = self.model._spike_input()
        return SymbolPatterns(
            circuit.neurons,
            trials.shown,
            variable=variable,
            weight=weight,
            n_inputs=self.n_inputs,
            rate=self.input_rate,
            **shared,
        )

    def _current(self) -> Quantity:
        if self.input_current is not None:
            return self.input_current
        is_balanced = isinstance(self.model, BalancedNetwork)
        return 1.5 * nA if is_balanced else 2 * self.model._strong_input()

    def _findings(
        self, model: Model, trials: Trials, responses: _Responses, notes: list[str]
    ) -> Findings:
        rates, n_excitatory, regime = responses.rates, responses.n_excitatory, responses.regime
        scores, arrays = baselines(trials, self.max_lag, is_uniform=self.sequence is None)
        scores |= rate_scores(rates, n_excitatory)
        flags = rate_flags(scores["rate_hz"])
        say("Training the readouts.")
        for suffix, states in (("", responses.potentials), ("_spikes", responses.filtered_spikes)):
            of_readouts, of_states = score_states(states, trials, self.max_lag, suffix)
            scores, arrays = scores | of_readouts, arrays | of_states
        indices, traces, missing = regime.summarise()
        start = max(regime.start, regime.stop - _SECONDS_OF_SPIKES_KEPT)
        kept = regime.spikes.times >= start
        arrays |= {
            "alphabet": trials.alphabet,
            "symbols": trials.shown,
            "split": np.cumsum([trials.n_transient, trials.n_train]),
            "rates": rates.astype(np.float32),
            "window": np.array([start, regime.stop]),
            "spike_neurons": regime.spikes.neurons[kept],
            "spike_times": regime.spikes.times[kept],
        }
        return Findings(
            unit="a.u.",
            scores=scores | indices,
            arrays=arrays | traces,
            signals={},
            notes=flags + notes + missing,
            inputs={"model": model._as_json()},
        )
