"""The `Decode` task."""

from typing import Annotated, ClassVar, Literal, Self

from brian2 import Hz, ms
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from brianeeg.common.errors import InputError
from brianeeg.common.options import option
from brianeeg.common.parameters import (
    Current,
    Formerly,
    Frequency,
    PositiveTime,
    fill_defaults,
    whole_steps,
)
from brianeeg.engine.simulation import Engine
from brianeeg.models import BalancedNetwork
from brianeeg.models.base import model_as_json
from brianeeg.tasks.base import Task
from brianeeg.tasks.cost import Cost, announce
from brianeeg.tasks.decode.estimate import estimate_cost
from brianeeg.tasks.decode.readouts import decades
from brianeeg.tasks.decode.report import REPORT
from brianeeg.tasks.decode.scoring import score
from brianeeg.tasks.decode.sequence import Trials, sizes_of, to_symbols
from brianeeg.tasks.decode.simulation import Encoding, show_symbols, without_drive
from brianeeg.tasks.fields import AnyModel
from brianeeg.tasks.findings import Findings, combine

_PAPER = {"model": BalancedNetwork(), "n_symbols": 50, "n_samples": 10_000, "n_transient": 100}


class Decode(Task):
    """Show symbols to a network, and read them back out of its state (Duarte et al. 2018).

    This measures how well a network represents its input, and for how long it remembers it. The
    state is sampled as each symbol ends, both as membrane potentials and as filtered spikes. Linear
    readouts are trained on the first samples, and scored on the rest.

    Parameters
    ----------
    size : {"small", "paper"}, default "small"
        A preset for ``model``, ``n_symbols``, ``n_samples`` and ``n_transient``, where you do not
        give them. "small" has 2,000 neurons, and the defaults below. "paper" has 10,000 neurons, 50
        symbols, 10,000 samples and a transient of 100.
    model : Model or str, optional
        The network, or a name for `load_model`; by default a `BalancedNetwork`. Unless you set
        them, that model gets no background ``drive``, and the ``gamma`` that goes with the
        encoding.
    n_symbols : int, default 10
        The number of different symbols.
    n_samples : int, default 800
        The number of symbols that are shown, for training and test together.
    n_transient : int, default 20
        The number of random symbols that are shown first, while the network settles. They are not
        scored.
    sequence : sequence of int or str, optional
        Your own symbols, in place of random ones. If ``n_samples`` is given, only that many are
        used. A text is split at spaces and commas, and a single word into letters.
    encoding : {"spikes", "current"}, default "spikes"
        How a symbol reaches the cells: as a pattern of spikes (`SymbolPatterns`), or as a steady
        current (`SymbolCurrents`).
    symbol_duration : Quantity, default 200 ms
        Time for which each symbol is shown.
    input_rate : Quantity, default 14 Hz
        The rate of each spike train in a pattern.
    n_inputs : int, default 8000
        The number of spike trains in a pattern.
    input_current : Quantity, optional
        The amplitude of a symbol's current. By default 1.5 nA for a `BalancedNetwork`, and
        otherwise one that suits the model.
    input_density : float, default 0.1
        Chance that a spike train, or a symbol's current, reaches a cell.
    filter_decay : Quantity, default 20 ms
        Time constant of the filtered spikes.
    training_share : float, default 0.8
        Share of the samples that trains the readouts.
    max_lag : int, default 5
        To measure memory, earlier symbols are decoded too, up to this many back.
    min_penalty, max_penalty : float, default 1e-5 and 1e9
        The range of the ridge penalty. Leave-one-out cross-validation chooses among these two and
        the powers of ten between them. The authors stop at 1e3, which is too low for potentials in
        mV.

    Examples
    --------
    >>> model = BalancedNetwork(n_neurons=200)
    >>> task = Decode(model=model, encoding="current", n_symbols=2, n_samples=20, n_transient=2)
    >>> scores = task.replace(symbol_duration="30 ms").run(seed=1).scores
    >>> scores["accuracy"], scores["chance"]
    (1.0, 0.5)
    """

    report = REPORT
    revision: ClassVar[int] = 2

    size: Literal["small", "paper"] = "small"
    model: AnyModel = BalancedNetwork(n_neurons=2000)
    n_symbols: Annotated[int, Field(ge=2)] = 10
    n_samples: PositiveInt = 800
    n_transient: NonNegativeInt = 20
    sequence: Annotated[tuple[int | str, ...], BeforeValidator(to_symbols)] | None = None
    encoding: Literal["spikes", "current"] = "spikes"
    symbol_duration: PositiveTime = 200 * ms
    input_rate: Frequency = 14 * Hz
    n_inputs: PositiveInt = 8000
    input_current: Current | None = None
    input_density: Annotated[float, Field(gt=0, le=1)] = 0.1
    filter_decay: PositiveTime = 20 * ms
    training_share: Annotated[float, Field(gt=0, lt=1)] = 0.8
    max_lag: NonNegativeInt = 5
    min_penalty: PositiveFloat = 1e-5
    max_penalty: Annotated[PositiveFloat, Formerly(1e3)] = 1e9

    @property
    def _n_train(self) -> int:
        return round(self.training_share * self.n_samples)

    @model_validator(mode="after")
    def _complete_and_check(self) -> Self:
        if self.size == "paper":
            fill_defaults(self, **_PAPER)
        if self.sequence is not None:
            asked = self.model_fields_set & {"n_samples", "n_symbols"}
            sizes = sizes_of(self.sequence, **{name: getattr(self, name) for name in asked})
            fill_defaults(self, **sizes)
        if self.n_symbols > self._n_train:
            raise InputError(
                f"{self.n_symbols:,} symbols are more than the {self._n_train:,} training samples "
                f"among {self.n_samples:,}. Lower {option('n_symbols')}, or raise "
                f"{option('n_samples')}."
            )
        if self._n_train == self.n_samples:
            raise InputError("No sample is left for the test. Use more, or lower training_share.")
        if self.max_lag > self._n_train + self.n_transient:
            raise InputError(
                f"{option('max_lag')} is {self.max_lag}, but fewer symbols come before the test."
            )
        if self.min_penalty > self.max_penalty:
            raise InputError(
                f"{option('min_penalty')} is {self.min_penalty:g}, which is above "
                f"{option('max_penalty')}, {self.max_penalty:g}."
            )
        if not whole_steps(self.symbol_duration, self.model.dt):
            raise InputError(
                f"{option('symbol_duration')} must be a whole number of steps of {self.model.dt}, "
                f"but is {self.symbol_duration}."
            )
        return self

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Show the symbols to the network, and train and score the readouts. ``run`` calls this."""
        model, trials = without_drive(self.model, self.encoding), self._trials(seed)
        untrained = Findings({}, notes=trials.warn_of_untrained())
        sizes = (
            f"{self.n_samples:,} samples of {self.n_symbols:,} symbols from "
            f"{model.n_neurons:,} neurons"
        )
        announce(self.estimate(), model, engine.backend, sizes)
        responses = show_symbols(model, trials, self._encoding(), self.filter_decay, seed, engine)
        penalties = decades(self.min_penalty, self.max_penalty)
        return combine(
            untrained,
            score(responses, trials, penalties, self.max_lag, is_uniform=self.sequence is None),
            unit="a.u.",
            inputs={"model": model_as_json(model)},
        )

    def estimate(self) -> Cost:
        """Estimate the time and memory of the simulation and the readouts, as a `Cost`."""
        return estimate_cost(
            without_drive(self.model, self.encoding),
            self._encoding(),
            n_symbols=self.n_symbols,
            n_transient=self.n_transient,
            n_samples=self.n_samples,
            n_train=self._n_train,
            max_lag=self.max_lag,
        )

    def _trials(self, seed: int) -> Trials:
        split = self.n_transient, self._n_train
        if self.sequence is None:
            return Trials.drawn(self.n_symbols, self.n_samples, *split, seed)
        return Trials.given(self.sequence[: self.n_samples], *split, seed)

    def _encoding(self) -> Encoding:
        return Encoding(
            kind=self.encoding,
            duration=self.symbol_duration,
            density=self.input_density,
            n_inputs=self.n_inputs,
            rate=self.input_rate,
            current=self.input_current,
        )
