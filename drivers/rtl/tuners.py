"""The tuner chips that are sold with an RTL2832, and what each can do."""

from dataclasses import dataclass, replace

from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.tuning import Span


@dataclass(frozen=True)
class Tuner:
    """A tuner's ranges. Single chips reach a little further than `center_hz`."""

    name: str
    center_hz: tuple[Span, ...]
    gains: tuple[float, ...] = ()
    bandwidth_hz: tuple[Span, ...] = ()


def _megahertz(*ranges: tuple[float, float]) -> tuple[Span, ...]:
    return tuple(Span(round(low * 1e6), round(high * 1e6)) for low, high in ranges)


# fmt: off
_E4000_GAINS = (-1.0, 1.5, 4.0, 6.5, 9.0, 11.5, 14.0, 16.5, 19.0, 21.5, 24.0, 29.0, 34.0, 42.0)
_FC0012_GAINS = (-9.9, -4.0, 7.1, 17.9, 19.2)
_FC0013_GAINS = (
    -9.9, -7.3, -6.5, -6.3, -6.0, -5.8, -5.4, 5.8, 6.1, 6.3, 6.5, 6.7, 6.8, 7.0, 7.1,
    17.9, 18.1, 18.2, 18.4, 18.6, 18.8, 19.1, 19.7,
)
_R82XX_GAINS = (
    0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4,
    28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6,
)
# fmt: on

_R820T = Tuner("R820T", _megahertz((24, 1764)), _R82XX_GAINS, _megahertz((0.35, 8)))
R828D = replace(_R820T, name="R828D")
UPCONVERTED_R828D = replace(R828D, center_hz=_megahertz((0.5, 1764)))
"""The RTL-SDR Blog V4, which shifts the short waves up by itself."""

_BY_NUMBER = {
    1: Tuner("E4000", _megahertz((52, 1100), (1250, 2200)), _E4000_GAINS, _megahertz((2.15, 5.5))),
    2: Tuner("FC0012", _megahertz((22, 948)), _FC0012_GAINS),
    3: Tuner("FC0013", _megahertz((22, 1100)), _FC0013_GAINS),
    4: Tuner("FC2580", _megahertz((146, 308), (438, 924))),
    5: _R820T,
    6: R828D,
}


def tuner_numbered(number: int, owner: str) -> Tuner:
    """The tuner that librtlsdr and rtl_tcp call `number`, in the device named `owner`."""
    if number not in _BY_NUMBER:
        # A dongle whose tuner failed to answer reports 0, so opening it again can help.
        raise LinkError(
            f"{owner} reports no known tuner (type {number}): unplug the dongle and plug it in "
            f"again; supported are {', '.join(tuner.name for tuner in _BY_NUMBER.values())}"
        )
    return _BY_NUMBER[number]
