"""The night's rhythm in words, and as a Poincaré plot."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from chestpiece.analysis.rhythm import Rhythm
from chestpiece.analysis.rhythm.episodes import SHORTEST_EPISODE_S
from chestpiece.views.report.figures import Summary
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.words import counted, length, percent

MOST_DOTS = 2000  # of each colour; a browser draws no more than that smoothly
FEWEST_DOTS = 30
ONSETS = {True: "suddenly, ", False: "gradually, ", None: ""}
EPISODE_MEANINGS = {
    "fast": "That is fast for a sleeping adult, though getting up can cause it, and it is usual in a small child.",
    "sudden": "A heart that starts to race at once may have left its normal rhythm. If you felt it, tell a doctor.",
    "slow": "That is slow even in sleep, though some athletes reach it. Beats too faint to hear sound the same.",
}


def rhythm_sentences(summary: Summary) -> list[str]:
    """A paragraph for each kind of event that could be judged."""
    return [text for text in (irregular_words(summary), *_premature_words(summary), long_words(summary)) if text]


def irregular_words(summary: Summary) -> str:
    if (count := summary["irregular_rhythm_count"]) is None:
        return f"The rhythm is not judged: that takes {SHORTEST_EPISODE_S} s of beats whose timing can be trusted."
    if not count:
        return (
            f"No episode of irregular rhythm was heard in the {length(summary['rhythm_judged_s'])} for which the "
            "beats were followed. That does not rule one out: only an ECG can tell."
        )
    share = percent(summary["irregular_rhythm_share"] or 0)
    longest = f", of which the longest lasted {length(summary['longest_irregular_rhythm_s'])}" if count > 1 else ""
    return (
        f"An irregular rhythm was heard for {length(summary['irregular_rhythm_s'])}, or {share} of the time for which "
        f"the beats were followed, in {counted(count, 'episode')}{longest}. Atrial fibrillation sounds like this, but "
        "so can frequent premature beats or a poor recording. Only an ECG can tell. If another night shows the same, "
        "ask a doctor about one."
    )


def episode_words(kind: str, episodes: Sequence[Mapping[str, Any]], clock: TimeAxis) -> str:
    """Of the summary's `fast_episodes` or `slow_episodes`."""
    longest = max(episodes, key=lambda episode: episode["duration_s"])
    meaning = EPISODE_MEANINGS["sudden" if kind == "fast" and longest["sudden_onset"] else kind]
    return (
        f"{'It' if len(episodes) == 1 else 'The longest'} lasted {length(longest['duration_s'])}, at "
        f"{longest['heart_rate_bpm']} beats a minute. It began {ONSETS[longest['sudden_onset']]}"
        f"{clock.phrase(longest['start_s'])}. {meaning} Listen to it. Only an ECG can tell what it is."
    )


def long_words(summary: Summary) -> str | None:
    if not (count := summary["long_interval_count"]):
        return None
    return (
        f"{'Once' if count == 1 else counted(count, 'time')}, no beat was heard for 3 s or more although contact "
        f"seemed good. The longest interval was {summary['longest_interval_s']:.1f} s. A beat too faint to hear sounds "
        "the same, so listen to it. Only an ECG can tell."
    )


def _premature_words(summary: Summary) -> Iterator[str]:
    if count := summary["premature_beat_count"]:
        yield (
            f"{counted(count, 'beat')} seemed to come early. Noise causes such marks too, and a single one is more "
            "often wrong than right. Most healthy people have some premature beats, and faint ones are missed."
        )


def describe_poincare(rhythm: Rhythm) -> dict[str, Any] | None:
    """Pairs of successive intervals in milliseconds, by kind, each kind evenly thinned if there are too many."""
    pairs_ms = 1000 * np.column_stack([rhythm.intervals_s[:-1], rhythm.intervals_s[1:]])
    known = np.isfinite(pairs_ms).all(axis=1)
    if known.sum() < FEWEST_DOTS:
        return None
    early = rhythm.is_premature
    # A premature beat shortens the interval before it and lengthens the one after, which touches three pairs.
    near_early = np.convolve(early, np.ones(3))[1 : len(early)] > 0
    irregular = rhythm.in_episode(rhythm.beats_s)[1:]
    groups = {
        "regular": ~irregular & ~near_early,
        "irregular_rhythm": irregular,
        "premature_beat": ~irregular & near_early,
    }
    dots = {name: pairs_ms[known & members].round().astype(int) for name, members in groups.items()}
    return {name: each[:: -(-len(each) // MOST_DOTS)].tolist() for name, each in dots.items() if len(each)}
