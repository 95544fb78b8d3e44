"""Why recent frames were incomplete: advice in plain words, and a budget that follows by itself."""

from collections import Counter, deque
from dataclasses import dataclass, replace
from typing import Self

from sfft_sdr.sensing.reading import Reading, Reason
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.summary import REASONS

_LARGEST_BUDGET = 0.5
"""Beyond this, the full FFT is the better tool."""
_RECENT_FRAMES = 32
"""So many are judged together."""
_SHORT_OF_SAMPLES = ("crowded", "unresolved")
"""The reasons that a larger budget cures."""


@dataclass(frozen=True)
class Advice:
    """A finding, and the settings that would help, if any would."""

    text: str
    remedy: Settings | None = None
    action: str = ""
    """The words for a button that applies the remedy."""


_EMPTY = Advice("No transmitter stands above the noise: the band is empty, or they are too weak.")
_NO_LINES = "No line stands out: the band is empty, or its signals are too weak, wide or many."


def _with_psd(words: str, settings: Settings) -> Advice:
    return Advice(words, replace(settings, rbw="auto"), "Turn the PSD on")


def _advice_on(reason: Reason, settings: Settings) -> Advice:
    """It quotes no measurement, so like frames get equal advice."""
    assert settings.budget is not None
    words = f"Incomplete, because {REASONS[reason]}."
    if reason not in _SHORT_OF_SAMPLES:
        return Advice(words)
    if settings.rbw == "off":
        return _with_psd(words, settings)
    if settings.budget >= _LARGEST_BUDGET:
        return Advice(f"{words} More samples would gain little: use the full FFT.")
    budget = min(_LARGEST_BUDGET, 2 * settings.budget)
    return Advice(
        words, replace(settings, budget=budget), f"Raise the budget to {100 * budget:.3g}%"
    )


class Adviser:
    """Advice that does not flicker: it changes once three quarters of recent frames disagree."""

    def __init__(self) -> None:
        self._recent: deque[tuple[Reason | None, bool]] = deque(maxlen=_RECENT_FRAMES)
        self._held: Reason | None = None

    def update(self, reading: Reading, settings: Settings, *, alone: bool = False) -> Advice | None:
        """`settings` are completed. With `alone`, earlier frames are forgotten."""
        if alone:
            self._recent.clear()
        self._recent.append((reading.reason, bool(reading.emitters)))
        # The pauses between bursts say nothing of how well the bursts are seen.
        heard = Counter(reason for reason, has_emitters in self._recent if reason or has_emitters)
        if not heard:
            return _with_psd(_NO_LINES, settings) if settings.rbw == "off" else _EMPTY
        if 4 * heard[self._held] <= heard.total():
            self._held = heard.most_common(1)[0][0]
        return _advice_on(self._held, settings) if self._held else None


class AutoBudget:
    """The default budget, doubled while most frames are short of samples, and halved when none is.

    It serves one sensor, and `after` is its predecessor. Each change clears the detector's memory,
    so each rise doubles the wait for the next fall.
    """

    def __init__(self, after: Self | None = None) -> None:
        self._patience: int = after._patience if after else _RECENT_FRAMES
        self._short: deque[bool] = deque(maxlen=_RECENT_FRAMES)
        self._calm = 0

    def update(self, reading: Reading, budget: float) -> float | None:
        """The budget to change to, if it is time for another."""
        self._short.append(reading.reason in _SHORT_OF_SAMPLES)
        self._calm = 0 if self._short[-1] else self._calm + 1
        wanted = budget
        if 2 * sum(self._short) > _RECENT_FRAMES and budget < _LARGEST_BUDGET:
            wanted = min(_LARGEST_BUDGET, 2 * budget)
            self._patience *= 2
        elif self._calm >= self._patience:
            wanted = max(Settings.default_budget(reading.frame.n), budget / 2)
        if wanted == budget:
            return None
        self._short.clear()
        self._calm = 0
        return wanted
