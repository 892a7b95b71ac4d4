"""What the labels of a recording mean: which channels are EEG, and from which electrode.

A label is judged among its neighbours. "A1" is an ear beside "Cz" and a cap number beside "A3";
"T4-A2" is T4 against the ear in a referential file, and one more pair in a bipolar chain.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from brianeeg.recordings.vocabulary import EARS, OLD_NAMES, REFERENCE, electrodes, other_signal

Role = Literal["electrode", "pair", "numbered", "duplicate", "spare", "unknown", "other"]

_SEPARATORS = re.compile(r"[\s\-\u2010-\u2015\u2212_:./()\[\],+'\"]+")
_PREFIX = re.compile(r"eeg|raw|pol|(eeg|ch|chan|channel|exg)?\d*", re.IGNORECASE)
_CAP_NUMBER = re.compile(r"([A-Z])(\d{1,3})", re.IGNORECASE)
_NUMBERED = re.compile(r"(eeg|ch|chan|channel|electrode|el|e)?[\s_.-]*\d+", re.IGNORECASE)
_SPARE_INPUT = re.compile(r"(pol\b|exg|ex\d|x\d+$|sig\d)", re.IGNORECASE)
_MARKED_EEG = re.compile(r"eeg(?![a-z])", re.IGNORECASE)
_LIKE_AN_ELECTRODE = re.compile(r"(Fp|AF|[FTCPO]{1,3}|I)(\d{1,2}h?|z)['a-z]?", re.IGNORECASE)
_GLUED_EAR = re.compile(r"(.+?)([AM][12]|ref)", re.IGNORECASE)


@dataclass(frozen=True)
class Meaning:
    """What one label stands for."""

    name: str
    role: Role
    kind: str = "eeg"
    """The MNE channel type that it would have in volts."""
    reason: str | None = None
    """Why it is not taken for EEG."""


def interpret(labels: Sequence[str], *, placed: Collection[int] = ()) -> list[Meaning]:
    """Give each label its meaning, and a cleaned name that no other has.

    `placed` holds the indices of channels that have a position, and so are known to be electrodes.

    Examples
    --------
    >>> [meaning.name for meaning in interpret(["EEG FP1-LE", "T3.", "FP1-F7"])]
    ['Fp1', 'T7', 'Fp1-F7']
    """
    labels = [" ".join(label.split()) or f"ch{i + 1}" for i, label in enumerate(labels)]
    labels = _without_running_numbers(labels)
    sites = [_sites(label) for label in labels]
    caps = _cap_letters([site for found in sites for site in found])
    references = _references([found for found in sites if len(found) > 1])
    meanings = [
        _meaning(label, found, caps, references) for label, found in zip(labels, sites, strict=True)
    ]
    meanings = _judge_the_doubtful(meanings, labels, placed)
    return _told_apart(meanings, sites)


def spelling_key(label: str) -> str:
    """Reduce a label to what all its spellings share: "EEG T3-Ref" and "t7" give the same."""
    if sites := _sites(label):
        return "-".join(OLD_NAMES.get(site, site) for site in sites).lower()
    words = [word for word in _SEPARATORS.split(label.casefold()) if word]
    bare = [word for word in words if word != "pol" and not REFERENCE.fullmatch(word)]
    return re.sub(r"^eeg(?=\d)", "", "".join(dict.fromkeys(bare or words))) or label


def names_electrode(label: str) -> bool:
    """Tell whether a label, taken alone, names an electrode or a pair of them."""
    sites = _sites(label)
    return bool(sites) and sites[0].lower() in electrodes()


def unique_names(names: Sequence[str]) -> list[str]:
    """Tell equal names apart with running numbers, as MNE does."""
    counts, taken, unique = Counter(names), set(names), []
    next_number: Counter[str] = Counter()
    for name in names:
        new = name
        while counts[name] > 1 and new in taken:
            new = f"{name}-{next_number[name]}"
            next_number[name] += 1
        taken.add(new)
        unique.append(new)
    return unique


def _without_running_numbers(labels: list[str]) -> list[str]:
    """Undo MNE's "-0" and "-1" on repeated electrodes, so that what they mean shows again."""
    present = set(labels)
    stems = [re.sub(r"-\d+$", "", label) for label in labels]
    return [
        stem if {f"{stem}-0", f"{stem}-1"} <= present and _sites(stem) else label
        for stem, label in zip(stems, labels, strict=True)
    ]


def _site(word: str) -> str | None:
    return electrodes().get(word.lower()) or (word.upper() if _CAP_NUMBER.fullmatch(word) else None)


def _sites(label: str) -> list[str]:
    """List the electrodes or cap numbers in a label that holds only those, prefix and reference."""
    words = [word for word in _SEPARATORS.split(re.sub(r"(?i)^\s*eeg", "EEG ", label)) if word]
    while words and _PREFIX.fullmatch(words[0]):
        del words[0]
    if not words:
        return []
    if not _site(words[0]) and (glued := _GLUED_EAR.fullmatch(words[0])):
        words[:1] = glued.groups()
    in_grid = words[0][0] in "Gg"  # elsewhere, G1 and G2 are an amplifier's reference inputs
    rest = [
        word for word in words[1:] if not REFERENCE.fullmatch(word) or (in_grid and _site(word))
    ]
    sites = [_site(word) for word in (words[0], *rest)]
    return [] if None in sites else [site for site in sites if site]


def _cap_letters(sites: list[str]) -> set[str]:
    """Find the letters under which this file simply counts its electrodes: A1, A2, A3, ..."""
    counted = {site for site in sites if _CAP_NUMBER.fullmatch(site) and site[0] != "X"}
    foreign = {site for site in counted if site.lower() not in electrodes()}
    in_series = {
        site[0]
        for site in foreign
        if int(site[1:]) > 2 and {f"{site[0]}{int(site[1:]) - back}" for back in (1, 2)} <= counted
    }
    only_counted = all(_CAP_NUMBER.fullmatch(site) for site in sites)
    if only_counted and (in_series or 2 * len(foreign - {"E1", "E2"}) > len(counted)):
        return {site[0] for site in counted}
    # A dense 10-10 cap may run on to C7 or P11, but starts no series under A, B, D or E.
    return in_series - set("CFOPTI")


def _references(pairs: list[list[str]]) -> set[str]:
    """Find the electrodes that serve as a reference when they come second in a label."""
    scalp = [pair for pair in pairs if pair[0].lower() in electrodes() and pair[0] not in EARS]
    chained = [pair[1] for pair in scalp if pair[1] not in EARS]
    if len(chained) >= 4 and len(set(chained)) == 1:
        return {*EARS, chained[0]}
    return set(EARS) if len(chained) <= len(scalp) - len(chained) else set()


def _meaning(label: str, sites: list[str], caps: set[str], references: set[str]) -> Meaning:
    if not sites:
        if other := other_signal(label):
            return Meaning(label, "other", other[0], f"{other[1]}, by its label")
        if _SPARE_INPUT.match(label):
            return Meaning(label, "spare")
        return Meaning(label, "numbered" if _NUMBERED.fullmatch(label) else "unknown")
    first, *others = sites
    if first[0] in caps and _CAP_NUMBER.fullmatch(first):
        name = label if label.upper() == first else "-".join(sites)
        return Meaning(name, "pair" if others else "numbered")
    if first.lower() not in electrodes():
        return Meaning(label, "spare" if _SPARE_INPUT.match(label) else "unknown")
    if not others or (set(others) <= references and not set(sites) <= EARS):
        return Meaning(OLD_NAMES.get(first, first), "electrode")
    return Meaning("-".join(OLD_NAMES.get(site, site) for site in sites), "pair")


def _judge_the_doubtful(
    meanings: list[Meaning], labels: list[str], placed: Collection[int]
) -> list[Meaning]:
    """Leave out spare inputs and strange names, where the file plainly has its EEG elsewhere."""
    roles = Counter(meaning.role for meaning in meanings)
    n_named = roles["electrode"] + roles["pair"]
    marked = [bool(_MARKED_EEG.match(label)) for label in labels]
    n_marked = sum(marked)
    judged = []
    for index, meaning in enumerate(meanings):
        reason, kind = None, "bio"
        if meaning.role == "unknown" and n_named and _sites(meaning.name)[:1] in (["E1"], ["E2"]):
            reason, kind = "EOG, by its label", "eog"  # as sleep laboratories name it
        elif meaning.role == "spare" and (n_named or roles["numbered"] or n_marked):
            reason = "a spare input beside the EEG"
        elif not marked[index] and not _LIKE_AN_ELECTRODE.fullmatch(meaning.name):
            if n_marked >= 2 and (meaning.role == "unknown" or meaning.name.isdigit()):
                reason = "not labelled as EEG, as other channels are"
            elif meaning.role == "unknown" and n_named >= 4 and n_named > roles["unknown"]:
                reason = "not the name of an electrode, as the others are"
        if reason and index not in placed:
            meaning = Meaning(meaning.name, "other", kind, reason)
        judged.append(meaning)
    return judged


def _told_apart(meanings: list[Meaning], sites: list[list[str]]) -> list[Meaning]:
    """Give back what cleaning took from names that it made equal, and number those still equal."""
    counts = Counter(meaning.name for meaning in meanings)
    restored = []
    for meaning, found in zip(meanings, sites, strict=True):
        if counts[meaning.name] > 1 and meaning.role == "electrode":
            meaning = Meaning("-".join(found), "pair" if len(found) > 1 else "electrode")
        restored.append(meaning)
    names = unique_names([meaning.name for meaning in restored])
    return [
        replace(meaning, name=name, role="duplicate")
        if name != meaning.name and meaning.role == "electrode"
        else replace(meaning, name=name)
        for meaning, name in zip(restored, names, strict=True)
    ]
