"""What a thalamocortical column is made of: its cells, its pathways and their parameters."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias

import numpy as np
from brian2 import Mohm, Quantity, ms, mV, pA, pcoulomb, um
from numpy.typing import NDArray
from pydantic import model_validator

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Current, Parameters, PositiveTime, Time, quantity_type

if TYPE_CHECKING:
    Charge: TypeAlias = Quantity
    Resistance: TypeAlias = Quantity
    SignedCurrent: TypeAlias = Quantity
    PositiveVoltage: TypeAlias = Quantity
else:
    Charge = quantity_type(pcoulomb)
    Resistance = quantity_type(Mohm, positive=True)
    SignedCurrent = quantity_type(pA, signed=True)
    PositiveVoltage = quantity_type(mV, positive=True)

POPULATIONS = ("pyramidal", "relay", "inhibitory", "reticular")
"""The kinds of cell, in the order in which they are numbered. The first two excite."""
CORTEX = ("pyramidal", "inhibitory")
CELLS = {"pyramidal": 320, "relay": 128, "inhibitory": 96, "reticular": 96}
"""The size of each population of a column, unless ``n_neurons`` says otherwise."""
RATES = {"pyramidal": 16.0, "relay": 22.0, "inhibitory": 22.0, "reticular": 22.0}
"""The mean rates in Hz for which the tonic currents are worked out."""
N_INPUTS = 32
"""The synapses that a cell receives from each pathway."""

LOCAL_DELAY = 3 * ms
GABA_B_DECAY = 150 * ms
THALAMIC_DRIVE_TIME = 5 * ms
HEIGHTS = {
    "I_exc": np.linspace(100, 1000, 10) * um,
    "I_inh": np.zeros(1) * um,
    "I_drive": np.linspace(600, 1000, 5) * um,
}
"""Where each current enters a pyramidal cell: along its apical dendrite, its soma, and its tuft."""


class Pathway(NamedTuple):
    """The synapses from one population of a column onto others of the same column."""

    source: str
    targets: tuple[str, ...]
    current: str

    @property
    def is_long(self) -> bool:
        """Whether it runs between cortex and thalamus."""
        return (self.source in CORTEX) != (self.targets[0] in CORTEX)

    @property
    def sign(self) -> int:
        """1 if it excites, and -1 if it inhibits."""
        return 1 if self.current == "I_exc" else -1

    @property
    def decay(self) -> str | None:
        """The parameter of `Column` that holds its time constant; None for `GABA_B_DECAY`."""
        region = "cortical" if self.targets[0] in CORTEX else "thalamic"
        kind = {"I_exc": "excitation", "I_gaba_a": "inhibition"}.get(self.current)
        return kind and f"{region}_{kind}_decay"


PATHWAYS = {
    "pyramidal_to_cortex": Pathway("pyramidal", CORTEX, "I_exc"),
    "inhibitory_to_cortex": Pathway("inhibitory", CORTEX, "I_gaba_a"),
    "inhibitory_to_cortex_slow": Pathway("inhibitory", CORTEX, "I_gaba_b"),
    "relay_to_cortex": Pathway("relay", CORTEX, "I_exc"),
    "pyramidal_to_relay": Pathway("pyramidal", ("relay",), "I_exc"),
    "pyramidal_to_reticular": Pathway("pyramidal", ("reticular",), "I_exc"),
    "relay_to_reticular": Pathway("relay", ("reticular",), "I_exc"),
    "reticular_to_relay": Pathway("reticular", ("relay",), "I_gaba_a"),
    "reticular_to_relay_slow": Pathway("reticular", ("relay",), "I_gaba_b"),
}
"""Each pathway, under the name of the parameter of `Column` that holds its strength."""


class LIFCell(Parameters):
    """The constants of the leaky integrate-and-fire cells of a `ThalamocorticalNetwork`.

    Parameters
    ----------
    tau_m : Quantity, default 15 ms
        The membrane's time constant.
    R : Quantity, default 100 Mohm
        The membrane's resistance.
    v_threshold : Quantity, default 20 mV
        The potential at which a cell fires, measured from rest.
    v_reset : Quantity, default 12 mV
        The potential after a spike, measured from rest.
    refractory : Quantity, default 8 ms
        The time after a spike in which a cell cannot fire. It includes the afterhyperpolarisation,
        and keeps a strong rhythm from turning into a seizure.
    noise : Quantity, default 4 mV
        The standard deviation that a cell's own noise would give its potential without a threshold.
    """

    tau_m: PositiveTime = 15 * ms
    R: Resistance = 100 * Mohm
    v_threshold: PositiveVoltage = 20 * mV
    v_reset: PositiveVoltage = 12 * mV
    refractory: Time = 8 * ms
    noise: PositiveVoltage = 4 * mV

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.v_reset >= self.v_threshold:
            raise InputError("cell.v_reset must lie below cell.v_threshold.")
        return self


class Column(Parameters):
    """The parameters of one column of a `ThalamocorticalNetwork`.

    A column is a piece of cortex with its part of the thalamus. The cortex has pyramidal and
    inhibitory cells, which receive the same pathways. The thalamus has excitatory relay cells and
    inhibitory reticular cells. The defaults give an alpha rhythm at 10 Hz.

    The parameters named ``source_to_target`` are the strengths of the pathways. A strength is the
    charge that a target cell receives when each cell of the source fires once. So 1 pC is a mean
    current of 1 pA for each Hz of the source.

    Parameters
    ----------
    pyramidal_to_cortex : Quantity, default 1.2 pC
        Excitation within the cortex.
    inhibitory_to_cortex : Quantity, default 2.3 pC
        Fast inhibition within the cortex, through GABA-A receptors.
    inhibitory_to_cortex_slow : Quantity, default 3.5 pC
        Slow inhibition within the cortex, through GABA-B receptors.
    relay_to_cortex : Quantity, default 2.4 pC
        Excitation from the thalamus to the cortex.
    pyramidal_to_relay : Quantity, default 2.4 pC
        Excitation from the cortex to the relay cells.
    pyramidal_to_reticular : Quantity, default 0.6 pC
        Excitation from the cortex to the reticular cells.
    relay_to_reticular : Quantity, default 4 pC
        Excitation within the thalamus.
    reticular_to_relay : Quantity, default 2.5 pC
        Fast inhibition within the thalamus (GABA-A).
    reticular_to_relay_slow : Quantity, default 2.2 pC
        Slow inhibition within the thalamus (GABA-B).
    thalamic_delay : Quantity, default 42 ms
        The conduction time between cortex and thalamus, each way.
    cortical_excitation_decay, cortical_inhibition_decay : Quantity, default 7 ms and 16 ms
        The time constants of the excitatory and the fast inhibitory current in cortical cells.
    thalamic_excitation_decay, thalamic_inhibition_decay : Quantity, default 18 ms and 30 ms
        The same in thalamic cells.
    cortical_drive, cortical_drive_time : Quantity, default 7 pA and 200 ms
        The standard deviation and the correlation time of a noise current that all cortical cells
        share. It stands for the input from other areas.
    thalamic_drive : Quantity, default 14 pA
        The standard deviation of a fast noise current that the relay cells share. It stands for
        sensory input.
    pyramidal_tonic, relay_tonic, inhibitory_tonic, reticular_tonic : Quantity, optional
        A steady current into each cell of that kind. By default it is worked out so that pyramidal
        cells fire at 16 Hz, and the others at 22 Hz. The columns of a fitted network and of the
        default one hold fixed values, which stay as they are when you change another parameter.
    """

    pyramidal_to_cortex: Charge = 1.2 * pcoulomb
    inhibitory_to_cortex: Charge = 2.3 * pcoulomb
    inhibitory_to_cortex_slow: Charge = 3.5 * pcoulomb
    relay_to_cortex: Charge = 2.4 * pcoulomb
    pyramidal_to_relay: Charge = 2.4 * pcoulomb
    pyramidal_to_reticular: Charge = 0.6 * pcoulomb
    relay_to_reticular: Charge = 4 * pcoulomb
    reticular_to_relay: Charge = 2.5 * pcoulomb
    reticular_to_relay_slow: Charge = 2.2 * pcoulomb
    thalamic_delay: PositiveTime = 42 * ms
    cortical_excitation_decay: PositiveTime = 7 * ms
    cortical_inhibition_decay: PositiveTime = 16 * ms
    thalamic_excitation_decay: PositiveTime = 18 * ms
    thalamic_inhibition_decay: PositiveTime = 30 * ms
    cortical_drive: Current = 7 * pA
    cortical_drive_time: PositiveTime = 200 * ms
    thalamic_drive: Current = 14 * pA
    pyramidal_tonic: SignedCurrent | None = None
    relay_tonic: SignedCurrent | None = None
    inhibitory_tonic: SignedCurrent | None = None
    reticular_tonic: SignedCurrent | None = None


Values: TypeAlias = Mapping[str, NDArray]
"""An array under the name of each parameter of `Column`, or of each population."""


def values_of(columns: Sequence[Column]) -> dict[str, NDArray]:
    """Gather each parameter of some columns in SI units. One that is left open becomes NaN."""
    return {
        name: np.array([getattr(column, name) for column in columns], dtype=float)
        for name in Column.model_fields
    }
