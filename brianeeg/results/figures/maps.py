"""Which channels a scalp map can show."""

from collections.abc import Collection
from typing import Any

from brianeeg.common.errors import InputError
from brianeeg.recordings.positions import has_position

FEWEST_FOR_A_MAP = 4


def mappable(raw: Any, among: Collection[str]) -> list[str]:
    """List the EEG channels `among` those of `raw` that have a position of their own."""
    names = {}
    for entry, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        if kind == "eeg" and has_position(entry) and entry["ch_name"] in among:
            names[tuple(entry["loc"][:3].round(4))] = entry["ch_name"]
    return list(names.values())


def can_be_mapped(raw: Any, among: Collection[str]) -> bool:
    """Tell whether enough channels are `mappable`."""
    return len(mappable(raw, among)) >= FEWEST_FOR_A_MAP


def check_enough(channels: Collection[Any]) -> None:
    """Refuse to draw a map from too few channels."""
    if len(channels) < FEWEST_FOR_A_MAP:
        raise InputError(f"A scalp map needs {FEWEST_FOR_A_MAP} channels. Name more in channels=.")
