"""From a tuning to the librtlsdr calls that bring it about, here or on a server."""

from dataclasses import replace
from enum import Enum, auto

from sfft_sdr.drivers.rtl.tuners import Tuner
from sfft_sdr.drivers.tuning import Tuning

CRYSTAL_HZ = 28_800_000
_DIRECT_INPUTS = {"off": 0, "i": 1, "q": 2}


class Setting(Enum):
    """One call that takes one integer."""

    FREQUENCY = auto()
    SAMPLE_RATE = auto()
    GAIN_MODE = auto()
    GAIN = auto()
    BANDWIDTH = auto()
    PPM = auto()
    BIAS_TEE = auto()
    DIRECT_SAMPLING = auto()


Step = tuple[Setting, int]


def attainable(tuning: Tuning, tuner: Tuner) -> Tuning:
    """What becomes of `tuning` on a dongle, worked out because rtl_tcp cannot be asked."""
    gain = tuning.gain
    if gain != "auto":
        wanted = float(gain)
        gain = min(tuner.gains, key=lambda step: abs(step - wanted))
    # The resampler divides by a multiple of 4, in units of 2**-22.
    divisor = CRYSTAL_HZ * 2**22 // round(tuning.sample_rate) // 4 * 4
    return replace(
        tuning,
        center_hz=float(round(tuning.center_hz)),
        sample_rate=CRYSTAL_HZ * 2**22 / divisor,
        gain=gain,
        ppm=float(round(tuning.ppm)),
    )


def steps(old: Tuning | None, new: Tuning) -> list[Step]:
    """The calls that lead from `old`, or from an unknown state, to `new`, in order."""
    wanted = _values(new)
    if old is not None and old.direct_sampling == new.direct_sampling:
        present = _values(old)
        if old.sample_rate != new.sample_rate:
            # Some versions of the library set the filter anew with the rate.
            present.pop(Setting.BANDWIDTH, None)
        return [step for step in wanted.items() if step not in present.items()]
    # Switching the input restarts the tuner, which forgets its settings, and tunes it to the
    # frequency in force. That must be one that it can reach.
    switch = Setting.DIRECT_SAMPLING, _DIRECT_INPUTS[new.direct_sampling]
    first = [(Setting.FREQUENCY, wanted[Setting.FREQUENCY])] if new.direct_sampling == "off" else []
    return [*first, switch, *wanted.items()]


def _values(tuning: Tuning) -> dict[Setting, int]:
    values = {
        Setting.PPM: round(tuning.ppm),
        Setting.SAMPLE_RATE: round(tuning.sample_rate),
        Setting.FREQUENCY: round(tuning.center_hz),
    }
    if tuning.direct_sampling == "off":
        values[Setting.BANDWIDTH] = round(tuning.bandwidth_hz or 0)
        values[Setting.GAIN_MODE] = int(tuning.gain != "auto")
        if tuning.gain != "auto":
            values[Setting.GAIN] = round(10 * tuning.gain)
    values[Setting.BIAS_TEE] = int(tuning.bias_tee)
    return values
