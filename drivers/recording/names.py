"""What a recording's file name tells: its format, tuning and start, and whether it is audio."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import PurePath
from typing import NamedTuple

from sfft_sdr.common.units import parse_hz
from sfft_sdr.drivers.samples import SampleFormat

_CONTAINERS = {"wav": "wav", "rf64": "wav", "npy": "npy", "sdriq": "sdriq", "ziq": "ziq"}
_DATATYPES = {
    extension: datatype
    for datatype, extensions in {
        # URH's "complex" counts the bits of I and Q together.
        "cu8": ("cu8", "uc8", "complex16u"),
        "ci8": ("cs8", "ci8", "sc8", "sc8q7", "sc8_q7", "c8", "complex16s"),
        "cu16_le": ("cu16", "complex32u"),
        "ci16_le": ("cs16", "ci16", "sc16", "c16", "complex32s"),
        "ci32_le": ("cs32", "ci32", "sc32"),
        "cf32_le": ("cf32", "fc32", "cfile", "complex"),
        "cf64_le": ("cf64", "fc64"),
        "sc16q11": ("sc16q11", "sc16_q11"),
    }.items()
    for extension in extensions
}
_COMPLEX_OR_REAL = {"u8": "cu8", "s8": "ci8", "s16": "ci16_le", "s32": "ci32_le", "f32": "cf32_le"}
"""SatDump means I and Q by these extensions, but inspectrum and rtl_433 mean one real channel."""
_UHD_TYPES = {"short": "ci16_le", "float": "cf32_le", "double": "cf64_le"}
"""What the ``--type`` of its rx_samples_to_file takes."""


class _Scheme(NamedTuple):
    """A recorder's names. The groups are `center`, `rate`, and the start in `utc` and `fraction`.

    A time in the recorder's local zone is left out, because the name does not tell the zone.
    """

    pattern: str
    extension: str | None = None
    """One that is general, but has this `datatype` here."""
    datatype: str | None = None

    def search(self, name: str) -> re.Match[str] | None:
        return re.search(self.pattern, name, re.IGNORECASE)


_UTC = r"(?P<utc>\d{8}_\d{6})"
_FLOAT = r"\d+(?:\.\d+)?(?:e[+-]?\d\d?)?"
_EXPONENTIAL = r"\d\.\d{6}e[+-]\d\d"
_RF_ANALYZER = {"hackrf": "ci8", "rtlsdr": "cu8", "airspyhf": "cf32_le"}
_RF_ANALYZER |= dict.fromkeys(("airspy", "hydrasdr"), "ci16_le")
_SCHEMES = {
    "gqrx": _Scheme(rf"gqrx_{_UTC}_(?P<center>\d+)_(?P<rate>\d+)_fc", "raw", "cf32_le"),
    "SigDigger": _Scheme(
        rf"sigdigger_(?:{_UTC}Z_)?(?P<rate>\d+)_(?P<center>\d+)_float32_iq", "raw", "cf32_le"
    ),
    # Some releases put the seconds since 1970 in front of the fraction.
    "SatDump": _Scheme(
        r"(?:(?P<utc>\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)(?:-(?:\d+\.)?(?P<fraction>\d{3}|\d{6}))?_)?"
        r"(?<![\d.,])(?P<rate>\d+)SPS_(?P<center>\d+)Hz"
    ),
    "osmocom_fft": _Scheme(rf"(?:^|-)f(?P<center>{_FLOAT})-s(?P<rate>{_FLOAT})(?:-|\.[a-z])"),
    "osmocom_fft, with another template": _Scheme(
        rf"^(?=.*(?<![^\W_])f(?P<center>{_EXPONENTIAL})).*(?<![^\W_])s(?P<rate>{_EXPONENTIAL})"
    ),
    "rtl_433": _Scheme(
        r"(?<![^\W_])g\d{3,}_(?P<center>\d+(?:\.\d+)?M)_(?P<rate>\d+(?:\.\d+)?k)\.", "data", "cu8"
    ),
    "rtl_433, early releases": _Scheme(r"^gfile\d+\.", "data", "cu8"),
    "KiwiSDR": _Scheme(r"(?P<utc>\d{8}T\d{6})Z_(?P<center>\d+)_(?:.*_)?iq"),
    **{
        f"RF Analyzer, with {radio}": _Scheme(
            rf"_{radio}_(?P<center>{_FLOAT}[kMG]?Hz)_(?P<rate>{_FLOAT}[kM]?Sps)", "iq", datatype
        )
        for radio, datatype in _RF_ANALYZER.items()
    },
    "SDR++": _Scheme(r"baseband_(?P<center>\d+Hz)_"),
    "SDR#, HDSDR and SDRuno": _Scheme(
        rf"(?:SDRSharp|HDSDR|SDRuno)_{_UTC}Z_(?P<center>\d+k?Hz)(?![^\W_])"
    ),
    # These put a Z after the local time.
    "hackrf_transfer and airspy_rx": _Scheme(r"_\d{8}_\d{6}Z?_(?P<center>\d+k?Hz)_(?:IQ|RF)"),
    "SDRconnect": _Scheme(r"SDRconnect_IQ_\d{8}_\d{6}_(?P<center>\d+Hz)"),
    "URH": _Scheme(
        r"(?:^|-)(?P<center>\d+(?:[_.]\d+)?[kMG]?Hz)-(?P<rate>\d+(?:[_.]\d+)?[kMG]?Sps)"
    ),
    "SDRangel's WAV": _Scheme(r"(?P<utc>\d{4}-\d\d-\d\dT\d\d_\d\d_\d\d)_(?P<fraction>\d{3})\.wav$"),
}
_AUDIO = {
    "SDR++": r"(?<![^\W_])audio_\d+Hz_",
    "SDR# and HDSDR": r"\dk?Hz_AF(?![^\W_])",
    "gqrx": r"gqrx_\d{8}_\d{6}_\d+\.wav$",
}
_DEMODULATED = re.compile(r"\.(?:am|fm|i|q|logic)[._-](?:u8|s16|f32)$", re.IGNORECASE)
"""rtl_433's dumps of one channel."""

# 433.92M, 1M6, 100MHz or 2.4Msps. A lone "m" is left out, being metres as often as mega.
_QUANTITY = re.compile(
    r"""(?<![^\W_]) (?<!\d\.)
    (?: \d+(?:\.\d+)? (?i:[kMG]?(?P<unit>hz|sps)) | \d+(?:\.\d+)?[kKMG] | \d+[kKMG]\d+ )
    (?![^\W_])""",
    re.VERBOSE,
)
# 433_92M or 433,92M: a decimal point, or two fields? The end of a date is neither.
_SPLIT_NUMBER = re.compile(r"(?<![^\W_])(?<!-\d\d-)[1-9]\d{0,3}[_,]\d+[kMG]", re.IGNORECASE)
_SLOWEST_RATE, _FASTEST_RATE = 250e3, 250e6
"""rtl_433's default, and a bound on any receiver's."""


class NamedTuning(NamedTuple):
    """In Hz, and None where the name is silent or ambiguous."""

    center_hz: float | None = None
    sample_rate: float | None = None


def format_called(name: str) -> SampleFormat:
    """By SigMF's name, or by an extension such as UHD's ``sc16``. Others raise ValueError."""
    name = (_DATATYPES | _UHD_TYPES).get(name.strip().lower(), name)
    if name == "sc16q11":  # A bladeRF's 12 bits, at the bottom of 16.
        return replace(SampleFormat.named("ci16_le"), full_scale=2048.0)
    return SampleFormat.named(name)


def format_in_name(name: str) -> str | None:
    """The container or the datatype that the name implies, if any."""
    extension = _extension(name)
    for scheme in _SCHEMES.values():
        if extension == scheme.extension and scheme.search(name):
            return scheme.datatype
    return (_CONTAINERS | _DATATYPES | _COMPLEX_OR_REAL).get(extension)


def may_be_real(name: str) -> bool:
    """Whether the name leaves open if its samples are pairs of I and Q."""
    return _extension(name) in _COMPLEX_OR_REAL and not _SCHEMES["SatDump"].search(name)


def is_audio_name(name: str) -> bool:
    return any(re.search(pattern, name, re.IGNORECASE) for pattern in _AUDIO.values())


def is_demodulated_name(name: str) -> bool:
    return bool(_DEMODULATED.search(name))


def start_in_name(name: str) -> datetime | None:
    """The time of the first sample, where a recorder is known to put it there in UTC."""
    for parts in _by_schemes(name):
        if utc := parts.get("utc"):
            try:
                time = datetime.strptime(re.sub(r"\D", "", utc) + "Z", "%Y%m%d%H%M%S%z")
            except ValueError:
                return None
            return time.astimezone(UTC) + timedelta(seconds=float(f"0.{parts.get('fraction', 0)}"))
    return None


def tuning_in_name(name: str, known_rate: float | None = None) -> NamedTuning:
    """Read the name by a recorder's scheme, or else by the units of the numbers in it.

    `known_rate` keeps the rate in a name like ``test_48kHz.wav`` from passing for the centre.
    """
    for parts in _by_schemes(name):
        if "center" in parts:
            rate = parts.get("rate")
            return NamedTuning(_hz(parts["center"]), _hz(rate) if rate else None)
    if _SPLIT_NUMBER.search(name):
        return NamedTuning()
    quantities = list(_QUANTITY.finditer(name))
    if len(quantities) == 2 and (tuning := _center_and_rate(*quantities)):
        return tuning
    center_hz, sample_rate = _only(quantities, "hz"), _only(quantities, "sps")
    return NamedTuning(None if center_hz == known_rate else center_hz, sample_rate)


def _extension(name: str) -> str:
    return PurePath(name).suffix.lower().removeprefix(".")


def _by_schemes(name: str) -> list[dict[str, str]]:
    """The groups that are found, for each scheme that fits."""
    matches = filter(None, (scheme.search(name) for scheme in _SCHEMES.values()))
    return [{key: text for key, text in m.groupdict().items() if text} for m in matches]


def _center_and_rate(first: re.Match[str], second: re.Match[str]) -> NamedTuning | None:
    """Two numbers as in ``915M_1M``, or as rtl_433 reads them: M is the centre, and k the rate."""
    one, other = _hz(first[0]), _hz(second[0])
    ends, units = (first[0][-1] + second[0][-1]).replace("K", "k"), (_unit(first), _unit(second))
    if second.start() != first.end() + 1:
        # With words between them, it takes a frequency that no rate could be.
        apart = ends == "Mk" and _SLOWEST_RATE <= other < _FASTEST_RATE < one
        return NamedTuning(one, other) if apart else None
    marked = other < _FASTEST_RATE and (ends == "Mk" or any(units))
    if units[0] != "sps" and units[1] != "hz" and (marked or one > other):
        return NamedTuning(one, other)
    # The other way round, 500k_2M could well be a centre and a rate.
    return NamedTuning(other, one) if ends == "kM" and other > _FASTEST_RATE else None


def _only(quantities: list[re.Match[str]], unit: str) -> float | None:
    values = {_hz(quantity[0]) for quantity in quantities if _unit(quantity) == unit}
    return values.pop() if len(values) == 1 else None


def _unit(quantity: re.Match[str]) -> str:
    return (quantity["unit"] or "").lower()


def _hz(text: str) -> float:
    """Read a number whose decimal point may be ``_`` (URH) or the prefix itself (``1M6``)."""
    return parse_hz(re.sub(r"([kKMG])(\d+)", r".\2\1", text).replace("_", "."))
