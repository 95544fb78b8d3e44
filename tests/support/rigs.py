"""Every kind of source, set up to hear one carrier."""

import os
import shlex
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pytest
import typer

from sfft_sdr.cli.options import SourceFlags, with_flags
from sfft_sdr.drivers import SourceOptions, open_source
from sfft_sdr.drivers.simulator import load_scene
from support.gather_program import on_loopback, on_pty, replay
from support.gather_standin import gather_standin
from support.pluto_standin import pluto_standin
from support.rtl_standin import rtl_tcp_standin, rtlsdr_standin
from support.signals import white_noise
from support.soapy_standin import soapy_standin

CARRIER_HZ, CARRIER_DBFS, RATE = 433_921_234.0, -10, 1.024e6
STANDINS = {
    "pluto": pluto_standin,
    "rtlsdr": rtlsdr_standin,
    "rtl_tcp": rtl_tcp_standin,
    "soapy": soapy_standin,
}
REPLAYS = ("gather", "serial")
"""The real sfft-gather on a file. The kind "gather-tuner" is a stand-in that can be retuned."""

_SCENE = f"""
version = 1
[receiver]
center_hz = 433e6
sample_rate = {RATE}
noise_dbfs = -45
dc_dbfs = -35
[[emitter]]
kind = "carrier"
frequency_hz = {CARRIER_HZ}
power_dbfs = {CARRIER_DBFS}
"""


@dataclass
class Rig:
    kind: str
    spec: str
    options: SourceOptions = SourceOptions(center_hz=CARRIER_HZ, sample_rate=RATE)  # noqa: RUF009
    standin: object = None

    @property
    def exact(self):
        """Whether the carrier's level is known, the clock is right and nothing else is on."""
        return self.kind != "hardware"

    @property
    def carrier_hz(self):
        return self.options.center_hz or pytest.skip("SFFT_SDR_HARDWARE names no carrier with -f")

    def open(self, **changes):
        given = replace(self.options, **changes)
        if self.kind == "recording":
            _record(self.spec, CARRIER_HZ - given.center_hz)
        return open_source(self.spec, given)


class ReplayRig(Rig):
    """Each opening starts the program afresh, as a replay has only the one centre."""

    def __init__(self, kind, path, running):
        super().__init__(kind, "")
        self._path, self._running = path, running

    def open(self, **changes):
        given = replace(self.options, **changes)
        self._running.close()
        _record(self._path, CARRIER_HZ - given.center_hz)
        (np.fromfile(self._path, np.float32) * 32768).round().astype("<i2").tofile(self._path)
        arguments = replay(self._path, rate=RATE, frequency=given.center_hz, paced=True)
        if self.kind == "serial":
            self.spec = f"serial:{self._running.enter_context(on_pty(arguments))}"
        else:
            self.spec = f"gather://127.0.0.1:{self._running.enter_context(on_loopback(arguments))}"
        return open_source(self.spec, given)


@contextmanager
def rig_of(kind, folder):
    scene = folder / "carrier.toml"
    scene.write_text(_SCENE)
    if kind in STANDINS:
        with STANDINS[kind](load_scene(str(scene))) as standin:
            yield Rig(kind, standin.spec, standin=standin)
    elif kind == "gather-tuner":
        with gather_standin(CARRIER_HZ, CARRIER_DBFS) as standin:
            yield Rig(kind, standin.spec, standin=standin)
    elif kind in REPLAYS:
        with ExitStack() as running:
            yield ReplayRig(kind, folder / "carrier.ci16", running)
    elif kind == "hardware":
        yield _hardware()
    else:
        yield Rig(kind, f"sim:{scene}" if kind == "sim" else str(folder / "carrier.cf32"))


def _record(path, offset_hz):
    t = np.arange(1 << 18) / RATE
    x = 10 ** (CARRIER_DBFS / 20) * np.exp(2j * np.pi * offset_hz * t)
    (x + white_noise(t.size, np.random.default_rng(0), 3e-5)).astype(np.complex64).tofile(path)


def _hardware():
    words = shlex.split(os.environ.get("SFFT_SDR_HARDWARE", ""))
    if not words:
        pytest.skip("SFFT_SDR_HARDWARE names no radio")
    app, rigs = typer.Typer(), []

    @app.command()
    @with_flags
    def parse(source: str, flags: SourceFlags):
        given = flags.options()
        rigs.append(Rig("hardware", source, replace(given, sample_rate=given.sample_rate or RATE)))

    app(words, standalone_mode=False)
    return rigs[0]
