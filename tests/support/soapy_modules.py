"""Models of other radios' SoapySDR modules, each after that module's source, in place of `Handle`.

Every sample holds its own number, so a test can tell whether a frame is consecutive.
"""

from dataclasses import dataclass, field

import numpy as np

from sfft_sdr.drivers import Span
from sfft_sdr.drivers.soapy import library
from sfft_sdr.drivers.soapy.handle import Received

LOG_ERROR = 3


def choices(*megahertz):
    return [Span(each * 1e6, each * 1e6) for each in megahertz]


@dataclass
class Model:
    native: tuple
    transfer: int
    gains: Span
    answers: dict
    """By the function's name. Setters change what their getters answer."""
    settings: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    """For each coming read, a result to give in place of samples, or None."""
    running: bool = False
    count: int = 0

    def call(self, function, *arguments):
        if function.startswith("set"):
            value = arguments[function == "setFrequencyComponent"]
            self.answers[function.replace("set", "get", 1)] = value
            return None
        return self.answers.get(function, 0)

    def texts(self, function):
        return self.answers.get(function, [self.native[0], "CF32"])

    def spans(self, function, *_):
        return self.answers.get(function, [])

    def gain_span(self):
        return self.gains

    def native_format(self):
        return self.native

    def setting_keys(self):
        return list(self.settings)

    def write_setting(self, key, value):
        self.settings[key] = value

    def start(self, sample_format, options):
        self.running = True
        return self.transfer

    def read(self, into, seconds):
        assert self.running
        if self.faults and (result := self.faults.pop(0)) is not None:
            self.count += 1000
            return Received(result, None)
        into[:] = np.arange(self.count, self.count + into.size).astype(into.dtype)
        self.count += into.size
        return Received(into.size, None)

    def stop(self):
        self.running = False

    close = stop


class HackRf(Model):
    """It has no AGC, lists whole megahertz as its rates, and only logs a failure to tune.

    The module reads back what it was given, whatever libhackrf and the firmware make of that.
    """

    unreachable_hz = filter_hz = None
    from_git = False
    """Such a module leaves the filter to libhackrf, and does not know its width."""

    def __init__(self):
        filters = choices(1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28)
        answers = {
            "listFrequencies": ["RF"],
            "getFrequencyRangeComponent": [Span(0, 7.25e9)],
            "getSampleRateRange": choices(*range(1, 21)),
            "getBandwidthRange": filters,
        }
        super().__init__(("CS8", 128), 131072, Span(0, 116), answers, {"bias_tx": "false"})
        self.stages = {"LNA": 16, "VGA": 16, "AMP": 0}

    @property
    def true_gain(self):
        return (self.stages["LNA"] & ~7) + (self.stages["VGA"] & ~1) + self.stages["AMP"]

    def call(self, function, *arguments):
        filters = [each.low for each in self.answers["getBandwidthRange"]]
        if function == "setSampleRate":
            most = 0.75 * arguments[0] if self.from_git else arguments[0] - 1
            self.filter_hz = max([1.75e6, *(f for f in filters if f <= most)])
            self.answers["getBandwidth"] = 0 if self.from_git else self.filter_hz
        if function == "setBandwidth":
            self.filter_hz = min(f for f in filters if f >= arguments[0])
        if function == "setGain":
            rest = int(arguments[0]) - (amp := 14 * (arguments[0] > 51))
            vga = rest // 3 & ~1 if rest <= 51 else rest * 40 // 62
            self.stages = {"LNA": rest - vga, "VGA": vga, "AMP": amp}
        if function == "setGainElement":
            name, value = arguments
            assert 0 <= value <= {"LNA": 40, "VGA": 62, "AMP": 14}[name]
            self.stages[name] = 14 * (value > 0) if name == "AMP" else int(value)
        if function == "getGain":
            return sum(self.stages.values())
        if function == "setFrequencyComponent" and arguments[1] == self.unreachable_hz:
            library._on_log(LOG_ERROR, b"hackrf_set_freq() returned Pipe error")
        return super().call(function, *arguments)

    def stop(self):
        self.running, self.settings["bias_tx"] = False, "false"


class Airspy(Model):
    """An R2, under a module that is old enough to misstate the full scale."""

    def __init__(self):
        answers = {
            "listFrequencies": ["RF"],
            "getFrequencyRangeComponent": [Span(24e6, 1.8e9)],
            "getSampleRateRange": choices(10, 2.5),
            "hasGainMode": True,
        }
        super().__init__(("CS16", 65536), 65536, Span(0, 45), answers, {"biastee": "false"})


class TimedAirspy(Airspy):
    """It has a clock, to stand in for the module `time`. Tuning empties its queue."""

    now = 0.0

    def monotonic(self):
        return self.now

    def call(self, function, *arguments):
        if function == "setFrequencyComponent":
            self.now += 0.007
            made = int(self.now * self.answers["getSampleRate"])
            self.count = max(self.count, made - made % self.transfer)
        return super().call(function, *arguments)

    def read(self, into, seconds):
        self.now = max(self.now, (self.count + into.size) / self.answers["getSampleRate"])
        return super().read(into, seconds)


class SdrPlay(Model):
    """An RSP1A. Its overall gain is the sum of two reductions."""

    def __init__(self):
        answers = {
            "listFrequencies": ["RF", "CORR"],
            "listGains": ["IFGR", "RFGR"],
            "getFrequencyRangeComponent": [Span(1e3, 2e9)],
            "getSampleRateRange": [*choices(0.25, 0.5, 1), Span(2e6, 10.66e6)],
            "hasGainMode": True,
        }
        super().__init__(("CS16", 32767), 65536, Span(0, 48), answers, {"biasT_ctrl": "false"})


class Lime(Model):
    """It reports no overflow, and one read may join packets from both sides of a gap."""

    gap_at = None

    def __init__(self):
        answers = {
            "listFrequencies": ["RF", "BB"],
            "getFrequencyRange": [Span(0, 3.8e9)],
            "getSampleRateRange": [Span(1e5, 61.44e6)],
            "getBandwidth": -1,
        }
        super().__init__(("CS16", 32767), 1020, Span(-12, 61), answers)

    def call(self, function, *arguments):
        assert function != "setSampleRate" or not self.running
        return super().call(function, *arguments)

    def read(self, into, seconds):
        numbers = np.arange(self.count, self.count + into.size)
        if self.gap_at is not None and self.gap_at <= numbers[-1]:
            numbers[numbers >= self.gap_at] += self.transfer
            self.gap_at = None
        into[:], self.count = numbers, int(numbers[-1]) + 1
        return Received(into.size, round(numbers[0] * 1e9 / self.answers["getSampleRate"]))


class BladeRf(Model):
    """A bladeRF 2. An overrun between two reads shows only in the timestamps."""

    gap_at = None

    def __init__(self):
        answers = {
            "listFrequencies": ["RF"],
            "getFrequencyRangeComponent": [Span(70e6, 6e9)],
            "getSampleRateRange": [Span(520_834, 61.44e6)],
            "getBandwidthRange": [Span(200e3, 56e6)],
            "getBandwidth": 18e6,
            "hasGainMode": True,
        }
        super().__init__(("CS16", 2048), 4096, Span(-15, 60), answers)

    def start(self, sample_format, options):
        self.transfer = int(options.get("buflen", 4096))
        self.ring = self.transfer * int(options.get("buffers", 32))
        return super().start(sample_format, options)

    def read(self, into, seconds):
        if self.gap_at is not None and self.gap_at <= self.count:
            self.count, self.gap_at = self.count + self.transfer, None
        time_ns = round(self.count * 1e9 / self.answers["getSampleRate"])
        return Received(super().read(into[: self.transfer], seconds).result, time_ns)


class B200(Model):
    """It lists only the rates of its present clock, which follows the rate that is set."""

    def __init__(self):
        divisors = [*range(1, 129), *range(130, 257, 2), *range(260, 513, 4)]
        answers = {
            "listFrequencies": ["RF", "BB"],
            "getFrequencyRange": [Span(42e6, 6.008e9)],
            "getSampleRateRange": choices(*(16 / each for each in divisors)),
        }
        super().__init__(("CS16", 32768), 2040, Span(0, 76), answers)
