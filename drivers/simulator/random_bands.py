"""Families of bands. A seed draws the signals, their places, levels and times, and the receiver."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sfft_sdr.drivers.simulator.scene import (
    AM,
    FM,
    FSK,
    Block,
    Bursts,
    Carrier,
    Emitter,
    Passband,
    Receiver,
    Scene,
)
from sfft_sdr.drivers.source import SourceError

NOISE_DBFS = -50.0
"""The total over the band."""
_CENTER_HZ = 400e6
_USABLE = 0.8
"""Signals lie in this share of the band, clear of the edges of the passband."""
_VOICE_HZ, _BROADCAST_HZ = 12.5e3, 200e3

_KINDS: dict[str, Callable[[float], Callable[..., Emitter]]] = {
    "carrier": lambda _: Carrier,
    "am": lambda width: partial(AM, audio_hz=0.24 * width, depth=0.6),
    "nfm": lambda width: partial(FM, audio_hz=0.24 * width, deviation_hz=0.2 * width),
    "wfm": lambda width: partial(FM, audio_hz=0.075 * width, deviation_hz=0.375 * width),
    "msk": lambda width: partial(FSK, symbol_rate=width / 2, deviation_hz=width / 8, repeats=False),
    "qam": lambda width: partial(Block, bandwidth_hz=0.9 * width),
    "ofdm": lambda width: partial(Block, bandwidth_hz=0.9 * width, gaussian=True),
}
"""Each fits a channel of the given width."""
_FIXED_WIDTHS = {"carrier": _VOICE_HZ, "am": _VOICE_HZ, "nfm": _VOICE_HZ, "wfm": _BROADCAST_HZ}


class _Channel(NamedTuple):
    kind: str
    offset_hz: float
    width_hz: float


class Family(NamedTuple):
    """A kind of band."""

    draw: Callable[["_Dice"], Iterator[Emitter]]
    rate: float = 2.4e6
    samples: int = 1 << 23
    """No transmission that ends runs across a multiple of this."""

    @property
    def seconds(self) -> float:
        return self.samples / self.rate


class _Dice:
    """The random choices that the families share. A pair is the range of a uniform draw."""

    def __init__(self, family: Family, rng: np.random.Generator) -> None:
        self.rate, self.seconds, self.rng = family.rate, family.seconds, rng

    def between(self, low: float, high: float) -> float:
        """Each octave is as likely as any other."""
        return low * (high / low) ** self.rng.random()

    def scattered(self, counts: tuple[int, int]) -> list[_Channel]:
        """Channels of any kind and width, with random gaps. They take up to half of the band."""
        count, room = self.rng.integers(*counts, endpoint=True), self.rate / 2
        drawn = []
        for left in range(count, 0, -1):
            kind = str(self.rng.choice(list(_KINDS)))
            width = _FIXED_WIDTHS.get(kind) or self.between(_VOICE_HZ, self.rate / 5)
            width = max(width, self.rate / 2048)
            if width > 3 * room / (left + 2):
                kind, width = "nfm", max(_VOICE_HZ, self.rate / 2048)
            drawn.append((kind, width))
            room -= width
        spare = _USABLE * self.rate - 1.2 * sum(width for _, width in drawn)
        gaps, edge, channels = spare * self.rng.dirichlet(np.ones(count + 1)), 0.0, []
        for place, gap in zip(self.rng.permutation(count), gaps, strict=False):
            kind, width = drawn[place]
            channels.append(
                _Channel(kind, edge + gap + 0.6 * width - _USABLE * self.rate / 2, width)
            )
            edge += gap + 1.2 * width
        return channels

    def raster(self, step_hz: float, count: int) -> list[float]:
        """So many of the places of a band plan."""
        places = int(_USABLE * self.rate / step_hz) - 1
        chosen = self.rng.choice(places, count, replace=False) + self.rng.uniform(0.2, 0.8)
        return [(place - places / 2) * step_hz for place in chosen.tolist()]

    def emitter(self, channel: _Channel, snr_db: tuple[float, float], keyed: float = 0) -> Emitter:
        """The SNR is within the channel. With the chance `keyed`, it is on only for some spells."""
        noise_dbfs = NOISE_DBFS + 10 * math.log10(channel.width_hz / self.rate)
        emitter = _KINDS[channel.kind](channel.width_hz)(
            frequency_hz=_CENTER_HZ + channel.offset_hz,
            power_dbfs=noise_dbfs + self.rng.uniform(*snr_db),
        )
        if self.rng.random() >= keyed:
            return emitter
        period_s = self.seconds / self.rng.integers(1, 3)
        return _keyed(
            emitter, period_s, period_s * self.rng.uniform(0.3, 0.7), 20 / channel.width_hz
        )


def _keyed(emitter: Emitter, period_s: float, duration_s: float, ramp_s: float) -> Emitter:
    edge = max(ramp_s / duration_s, 1e-4)
    return replace(emitter, bursts=Bursts(period_s=period_s, duration_s=duration_s, edge=edge))


def _mixed(
    counts: tuple[int, int], snr_db: tuple[float, float], keyed: float, dice: _Dice
) -> Iterator[Emitter]:
    return (dice.emitter(channel, snr_db, keyed) for channel in dice.scattered(counts))


def _plan(kinds: list[str], step_hz: float, keyed: float, dice: _Dice) -> Iterator[Emitter]:
    kind, share = str(dice.rng.choice(kinds)), dice.rng.uniform(0.15, 0.75)
    for hz in dice.raster(step_hz, round(share * _USABLE * dice.rate / step_hz)):
        yield dice.emitter(_Channel(kind, hz, step_hz), (14, 30), keyed)


def _neighbours(dice: _Dice) -> Iterator[Emitter]:
    for hz in dice.raster(8 * _VOICE_HZ, 5):
        beside = hz + dice.rng.choice([-_VOICE_HZ, _VOICE_HZ])
        yield dice.emitter(_Channel("qam", hz, _VOICE_HZ), (48, 48))
        yield dice.emitter(_Channel("nfm", beside, _VOICE_HZ), (13, 28), keyed=0.5)


def _packets(dice: _Dice) -> Iterator[Emitter]:
    channels = dice.scattered((7, 11))
    for place, index in enumerate(dice.rng.permutation(len(channels))):
        emitter = dice.emitter(channel := channels[index], (10, 25))
        if place < 4:
            emitter = replace(emitter, power_dbfs=NOISE_DBFS + dice.rng.uniform(10, 20))
            duration_s = dice.between(1e-3, 30e-3)
            emitter = _keyed(emitter, dice.seconds / 8, duration_s, 2 / channel.width_hz)
        yield emitter


def _pairs(dice: _Dice) -> Iterator[Emitter]:
    for hz in dice.raster(8 * _VOICE_HZ, 6):
        for apart_hz in 0, dice.rng.uniform(500, 900):
            yield dice.emitter(_Channel("carrier", hz + apart_hz, _VOICE_HZ), (30, 36))


FAMILIES = {
    "few": Family(partial(_mixed, (2, 8), (12, 40), 0.5)),
    "many": Family(partial(_mixed, (15, 40), (12, 35), 0.5)),
    "weak": Family(partial(_mixed, (4, 15), (-1, 6), 0)),
    "channels": Family(partial(_plan, ["am", "nfm", "msk", "qam"], _VOICE_HZ, 0.5)),
    "broadcast": Family(partial(_plan, ["wfm"], _BROADCAST_HZ, 0), 20e6),
    "wide": Family(partial(_mixed, (10, 40), (8, 35), 0.3), 61.44e6, 1 << 25),
    "neighbours": Family(_neighbours),
    "packets": Family(_packets),
    "pairs": Family(_pairs),
}


def random_band(family: str, seed: int) -> Scene:
    """Draw a scene from one of the families that the page on the simulator lists."""
    if family not in FAMILIES:
        raise SourceError(f"there is no family {family!r}: choose from {', '.join(FAMILIES)}")
    rng = np.random.default_rng([seed, *family.encode()])
    receiver = Receiver(
        center_hz=_CENTER_HZ,
        sample_rate=FAMILIES[family].rate,
        noise_dbfs=NOISE_DBFS,
        image_db=rng.uniform(-60, -45),
        bits=12,
        passband=Passband(droop_db=rng.uniform(0, 2), tilt_db=rng.uniform(-1, 1)),
    )
    emitters = FAMILIES[family].draw(_Dice(FAMILIES[family], rng))
    return Scene(receiver=receiver, emitters=tuple(emitters), seed=seed)
