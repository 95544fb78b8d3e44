"""A reading's figures in words, for the window and the terminal alike."""

from sfft_sdr.common.units import format_hz
from sfft_sdr.common.wording import counted, percent, printable
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.reading import Reading, Reason

REASONS: dict[Reason, str] = {
    "packet": "a packet was seen, but its band could not be found",
    "clipped": "clipping makes false signals above the noise: lower the gain",
    "unexplained": "much of the power in the samples is in no emitter",
    "crowded": "the band has more carriers than this budget can tell apart",
    "unresolved": "the lines leave more than noise, and there is no PSD to show the rest",
}
"""Why a frame is incomplete, in words that can follow "because"."""
ARTEFACT_NAMES = {"dc": "DC spike", "image": "mirror image", "passband": "filter hump"}


def describe_source(name: str, reading: Reading) -> str:
    frame = reading.frame
    return (
        f"{printable(name)}: {format_hz(frame.center_hz)}, {format_hz(frame.sample_rate, 'S/s')}, "
        f"N = {frame.n}, {reading.algorithm}"
    )


def describe_position(frame: FrameInfo) -> str:
    return f"frame {frame.index} at {frame.seconds_at(0):.3f} s"


def describe_clipping(reading: Reading) -> str:
    return f"{percent(reading.clipped)} clipping, which makes false signals: lower the gain"


def describe_artefacts(reading: Reading) -> str:
    """Several of a kind are counted, since a receiver mirrors every strong signal."""
    parts = []
    for kind, name in ARTEFACT_NAMES.items():
        found = [each for each in reading.artefacts if each.kind == kind]
        if len(found) > 1:
            strongest = max(each.power_dbfs for each in found)
            parts.append(f"{counted(len(found), name)} of up to {strongest:.1f} dBFS")
        elif found:
            place = f" at {found[0].frequency_hz / 1e6:.6f} MHz" * (kind == "image")
            parts.append(f"{name} {found[0].power_dbfs:.1f} dBFS{place}")
    return f"artefacts: {', '.join(parts)}"


def describe_scores(coverage: float | None, recall: float | None, ghosts: int) -> str:
    """A score that rests on nothing is said to be missing, and never shown as perfect."""
    parts = [
        "nothing above the noise" if coverage is None else f"coverage {percent(coverage)}",
        "no strong bins" if recall is None else f"recall {percent(recall)}",
        counted(ghosts, "ghost"),
    ]
    return ", ".join(parts)
