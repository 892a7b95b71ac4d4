"""Match the resting EEG of 14 people, and print the tables of the model's card.

    python benchmarks/match_people.py match runs/people       # about a minute for each person
    python benchmarks/match_people.py stability runs/people   # ten minutes of each network
    python benchmarks/match_people.py arithmetic runs/people

The recordings are those of Zyma et al. 2019, in the folder eegmat under BRIANEEG_DATA. Matches
that are already in the folder are kept. Numbers after the folder choose some of the people.
"""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

import brianeeg
from brianeeg.engine.simulation import Engine
from brianeeg.models import load_model
from brianeeg.tasks import Match
from brianeeg.tasks.match import scoring
from brianeeg.tasks.match.columns import fit_columns
from brianeeg.tasks.match.recording import split_recording
from brianeeg.tasks.match.running import run_columns
from brianeeg.tasks.match.separation import separate
from brianeeg.tasks.match.spectra import CrossSpectra
from brianeeg.tasks.match.trial import firing_faults

GROUPS = {
    "Development": ("00", "01", "06", "07", "08", "12", "13"),
    "Test": ("09", "10", "11", "14", "15", "16", "17"),
}
SCORES = {
    "occipital_error_db": "O1 and O2 (dB)",
    "spectra_error_db": "All channels (dB)",
    "peak_error_hz": "Peak error (Hz)",
    "alpha_map_correlation": "Alpha map",
    "coherence_error": "Coherence",
}
LONG_RUN_SECONDS, BLOCK_SECONDS, SFREQ = 600, 10, 100.0


def recording_of(person: str, condition: int = 1) -> Path:
    """Return the file of rest (1) or of arithmetic (2)."""
    return Path(os.environ["BRIANEEG_DATA"], "eegmat", f"Subject{person}_{condition}.edf")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def matched(person: str, folder: Path) -> dict[str, float]:
    """Return a person's scores, and those on all held-out windows, with artefacts too."""
    if not (folder / person).exists():
        Match(recording_of(person)).run(seed=int(person)).save(folder / person, report=False)
    result, whole = (
        brianeeg.load(folder / person),
        split_recording(recording_of(person), reject=False),
    )
    raw, occipital = result.signals["model"], result.arrays["occipital"]
    model = CrossSpectra.of_signals(raw.get_data(), raw.info["sfreq"], whole.scored.frequencies)
    return (
        result.scores
        | scoring.compare(model, whole.scored, occipital).named("_all")
        | scoring.compare(*whole.halves, occipital).named("_all_own")
    )


def medians(scores: list[dict[str, float]], suffix: str) -> list[str]:
    """Summarise a group: the median of each score, and how many peaks are within 0.5 Hz."""
    cells = []
    for name in SCORES:
        values = np.array([each[name + suffix] for each in scores])
        digits = 2 if name.endswith("db") else 3
        hits = f"{np.sum(values <= 0.5)} of {len(values)}"
        cells.append(hits if name == "peak_error_hz" else f"{np.median(values):.{digits}f}")
    return cells


def match(people: Sequence[str], folder: Path) -> None:
    """Print each person's held-out scores, and the medians of both groups."""
    scores = {person: matched(person, folder) for person in people}
    print_table(
        ["Person", *SCORES.values(), "Peak height (dB): EEG, network, cut", "Rates (Hz)", "Poor"],
        (
            [
                person,
                *(
                    f"{found[name + '_all']:.2f} ({found[name + '_all_own']:.2f})"
                    for name in SCORES
                ),
                ", ".join(f"{found['alpha_height_db' + end]:.1f}" for end in ("_eeg", "", "_cut")),
                f"{found['lowest_rate_hz']:.0f} to {found['highest_rate_hz']:.0f}",
                "yes" if found["poor_match"] else "",
            ]
            for person, found in scores.items()
        ),
    )
    kinds = {
        "_all": "fitted network",
        "_all_own": "own first half",
        "": "fitted network, clean windows",
        "_own": "own first half, clean windows",
        "_unfitted": "unfitted, clean windows",
    }
    print_table(
        ["Median", *(SCORES | {"peak_error_hz": "Peak within 0.5 Hz"}).values()],
        (
            [f"{group}: {kind}", *medians(found, suffix)]
            for group, members in GROUPS.items()
            if (found := [scores[person] for person in members if person in scores])
            for suffix, kind in kinds.items()
        ),
    )


def stability(people: Sequence[str], folder: Path) -> None:
    """Run each network for ten minutes with other wiring and noise, and see if it changes."""

    def row(person: str) -> list[str]:
        run = run_columns(load_model(folder / person), LONG_RUN_SECONDS, SFREQ, 1000, Engine("cpp"))
        blocks = run.moments.reshape(len(run.moments), -1, round(BLOCK_SECONDS * SFREQ)).std(axis=2)
        ratios = blocks / np.median(blocks, axis=1, keepdims=True)
        return [
            person,
            f"{ratios.min():.2f} to {ratios.max():.2f}",
            f"{run.rates.min():.0f} to {run.rates.max():.0f}",
            f"{run.irregularity.min():.2f}",
            "; ".join(firing_faults(run)) or "none",
        ]

    header = "SD of a dipole in 10 s, over its median", "Last rates (Hz)", "Lowest CV", "Faults"
    print_table(["Person", *header], map(row, people))


def arithmetic(people: Sequence[str], _folder: Path) -> None:
    """Fit the main alpha source at rest and during arithmetic, and say what changed."""

    def row(person: str) -> list[str]:
        both = [split_recording(recording_of(person, condition), holdout=0) for condition in (1, 2)]
        rest, task = (each.fitted for each in both)
        # One separation for both, so that the two columns stand for the same source.
        sources = separate(CrossSpectra(rest.frequencies, rest.density + task.density, 0))
        occipital = [both[0].info.ch_names.index(name) for name in ("O1", "O2")]
        unmixing = np.linalg.pinv(sources.patterns)[sources.strongest(occipital, rest.in_alpha)]
        spectra = [each.density.real @ unmixing @ unmixing for each in (rest, task)]
        before, after = (
            fit_columns(
                rest.frequencies,
                spectrum[None],
                n_windows=each.n_windows,
                seed=0,
                engine=Engine("cpp"),
            )
            for spectrum, each in zip(spectra, (rest, task), strict=True)
        )
        # The gap between the two values, over the gap at which their intervals would just touch.
        gaps = np.log(after.values / before.values)[0]
        up = np.log(before.high / before.values * after.values / after.low)[0]
        down = np.log(before.values / before.low * after.high / after.values)[0]
        excess = np.abs(gaps) / np.where(gaps > 0, up, down)
        changes = [
            f"`{before.names[k]}` {before.values[0, k]:.3g} to {after.values[0, k]:.3g} "
            f"{before.units[k]}"
            for k in np.argsort(-excess)
        ]
        n_clear = np.count_nonzero(excess > 1)
        alpha = 10 * np.log10(spectra[1][rest.in_alpha].sum() / spectra[0][rest.in_alpha].sum())
        return [
            person,
            f"{alpha:+.1f}",
            f"{before.errors_db[0]:.1f}, {after.errors_db[0]:.1f}",
            ", ".join(changes[:n_clear]) or "none",
            changes[n_clear],
        ]

    header = "Alpha (dB)", "Errors of the fits (dB)", "Intervals apart", "Clearest within them"
    print_table(["Person", *header], map(row, (p for p in people if recording_of(p, 2).exists())))


if __name__ == "__main__":
    steps = {step.__name__: step for step in (match, stability, arithmetic)}
    if len(sys.argv) < 3 or sys.argv[1] not in steps:
        sys.exit(__doc__)
    brianeeg.set_log_level("error")
    everyone = [person for group in GROUPS.values() for person in group]
    steps[sys.argv[1]](sys.argv[3:] or everyone, Path(sys.argv[2]))
