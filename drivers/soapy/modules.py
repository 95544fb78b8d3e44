"""The arguments that name a SoapySDR device, and what differs between the modules."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from sfft_sdr.drivers.source import SourceError


class Module(NamedTuple):
    """What a module needs, and cannot be asked for."""

    install: str
    """How to get it."""
    stream_options: Mapping[str, str] = {}
    silent_overflow: bool = False
    """Whether lost samples show only as a jump in the timestamps."""
    retune_empties_queue: bool = False
    filter_share: float | None = None
    """The share of the rate to set the filter to, if the module leaves it or hides its width."""
    top_rate: float = 0.0
    """Rates up to this may work though they are not listed. The one that reads back is true."""
    gain_stages: Callable[[int], Mapping[str, int]] | None = None
    """Divides an even gain among the amplifiers, if the module's own shares cannot all be set."""
    locators: tuple[str, ...] = ()
    """Without one of these arguments, it searches the network."""
    example: str = ""
    """Of such an argument."""


def _from_debian(package: str) -> str:
    return f"install it, as by `sudo apt install --no-install-recommends soapysdr-module-{package}`"


def _hackrf_stages(gain: int) -> dict[str, int]:
    """Much as the module would, but in the LNA's steps of 8 dB, to which libhackrf rounds down."""
    amp = 14 if gain > 51 else 0
    lna = min(40, (gain - amp) * 2 // 3 // 8 * 8)
    return {"AMP": amp, "LNA": lna, "VGA": gain - amp - lna}


_MODULES = {
    "airspy": Module(_from_debian("airspy"), retune_empties_queue=True),
    "airspyhf": Module("install the module SoapyAirspyHF", retune_empties_queue=True),
    # Its usual ring of 32 by 4096 samples lasts 2 ms at the top rate.
    "bladerf": Module(
        _from_debian("bladerf"),
        {"buflen": "32768", "buffers": "64"},
        silent_overflow=True,
        filter_share=1.0,
    ),
    "hackrf": Module(_from_debian("hackrf"), filter_share=0.75, gain_stages=_hackrf_stages),
    "lime": Module(_from_debian("lms7"), silent_overflow=True),
    "remote": Module(_from_debian("remote"), locators=("remote",), example="remote=HOST"),
    # Short transfers make a retune quick, and there are enough of them for a third of a second.
    "rtlsdr": Module(
        _from_debian("rtlsdr"), {"bufflen": "32768", "buffers": "64", "asyncBuffs": "64"}
    ),
    "sdrplay": Module("install SDRplay's API and the module SoapySDRPlay3"),
    "uhd": Module(
        _from_debian("uhd"),
        top_rate=61.44e6,  # A B200 lists the rates of its present clock, but raises that clock.
        locators=("type", "addr", "resource"),
        example="type=b200 for a B-series on USB, or addr=HOST",
    ),
}
_OTHER = Module("check the name against `SoapySDRUtil --info`, or install the radio's module")


def module_of(driver: str) -> Module:
    return _MODULES.get(driver, _OTHER)


def parse_arguments(address: str) -> dict[str, str]:
    """Read ``driver=NAME,KEY=VALUE,...``, and refuse what would start a search of the network."""
    pairs = (part.partition("=") for part in address.split(",") if part.strip())
    arguments = {key.strip(): value.strip() for key, _, value in pairs}
    if not arguments.get("driver"):
        raise SourceError(
            "soapy needs a driver's name, because some modules search the network: give "
            "soapy:driver=hackrf, or sdrplay, airspy, lime, uhd or another"
        )
    module = module_of(driver := arguments["driver"])
    if driver == "plutosdr":
        raise SourceError(
            "SoapySDR's plutosdr module searches the network even when it is given an address: "
            "give the source pluto or pluto:ip:HOST"
        )
    if module.locators and not any(map(arguments.get, module.locators)):
        raise SourceError(
            f"SoapySDR's {driver} module would search the network: "
            f"say where the radio is, as in soapy:driver={driver},{module.example}"
        )
    return arguments
