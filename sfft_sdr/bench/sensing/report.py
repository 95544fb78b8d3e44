"""The tables of `bench sensing`."""

from collections import defaultdict
from collections.abc import Sequence

from sfft_sdr.bench.markdown import print_head, print_row
from sfft_sdr.bench.sensing import intercept, rival
from sfft_sdr.bench.sensing.scores import RULES, Score, default_sensor, listen, score
from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.wording import counted, percent
from sfft_sdr.drivers.simulator import spells
from sfft_sdr.drivers.simulator.random_bands import FAMILIES, random_band

_PARTS = *FAMILIES, "intercept", "kinds"
_INTERCEPT_PARTS = 2, 8, 64, 128, 256, 512, 1024
_KIND_PARTS = 512, 256, 128, 64, 32, 16, 8
"""A burst lasts one such part of a frame."""


def run(parts: Sequence[str], seeds: int, frames: int | None, bursts: int) -> None:
    """Print the tables that `parts` name, or else all. `frames` replaces a family's span."""
    if unknown := [part for part in parts if part not in _PARTS]:
        raise BadValue(f"the benchmark has no part {unknown[0]!r}: choose from {', '.join(_PARTS)}")
    parts = parts or _PARTS
    print(RULES)
    if families := [part for part in parts if part in FAMILIES]:
        print_head(
            f"{counted(seeds, 'band')} of each family. sfft-sdr has its defaults. The short FFT "
            "has the window, smoothing and peak excursion that did best on each family.",
            *("Family", "Sent", "Found", "Right", "Other rows"),
            *("Short FFT: found", "Right", "Other rows", "Its setting"),
        )
        for family in families:
            ours, theirs, setting = score_family(family, seeds, frames)
            print_row(f"`{family}`", ours.sent, *_cells(ours), *_cells(theirs), setting)
    if "intercept" in parts:
        _print_intercept(bursts)
    if "kinds" in parts:
        _print_kinds(bursts)


def score_family(family: str, seeds: int, frames: int | None) -> tuple[Score, Score, rival.Setting]:
    """The scores of sensing and of the short FFT, and the setting that was best for that."""
    rate = FAMILIES[family].rate
    n = default_sensor(rate).n
    frames = frames or FAMILIES[family].samples // n
    ours, theirs = Score(), defaultdict[rival.Setting, Score](Score)
    for seed in range(seeds):
        scene = random_band(family, seed)
        sent, heard = spells(scene, frames * n / rate), listen(scene, frames)
        ours += score(heard.events, sent, rate)
        for setting, events in rival.lists(scene, n, frames, heard.samples):
            theirs[setting] += score(events, sent, rate)
    best = max(
        theirs, key=lambda each: theirs[each].found + theirs[each].right - theirs[each].other
    )
    return ours, theirs[best], best


def _cells(total: Score) -> tuple[str, str, int]:
    found, right = (
        percent(n / total.sent) if total.sent else "-" for n in (total.found, total.right)
    )
    return found, right, total.other


def _print_intercept(bursts: int) -> None:
    print_head(
        f"The share of {counted(bursts, 'burst')} of a carrier, 20 dB above the band's noise, that "
        "are found. Each FFT has the window that finds the most.",
        *("Length, in frames", "At 2.4 MS/s", "sfft-sdr", "Short FFT", "Full FFT"),
    )
    for parts in _INTERCEPT_PARTS:
        length = f"{intercept.frame_seconds() / parts * 1e6:.0f} us"
        print_row(f"1/{parts}", length, *map(percent, intercept.found(parts, bursts)))


def _print_kinds(bursts: int) -> None:
    print_head(
        f"The share of {counted(bursts, 'burst')} that are found with both ends right to 1/8 of a "
        "frame, by their length in frames. They are 20 dB above the band's noise, or as stated.",
        "Kind of burst",
        *(f"1/{parts}" for parts in _KIND_PARTS),
    )
    for name, kind in intercept.KINDS.items():
        print_row(name, *(percent(intercept.caught(kind, parts, bursts)) for parts in _KIND_PARTS))
