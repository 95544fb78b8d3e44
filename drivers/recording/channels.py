"""Tells I and Q from real samples and from demodulated sound, which files hold in the same way.

A receiver's I and Q are uncorrelated and equally strong. Where two channels hold only one signal,
or are alike as those of sound are, each tone shows as two emitters.
"""

import numpy as np

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.recording.layout import Layout, Storage
from sfft_sdr.drivers.recording.names import is_audio_name
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError

_BLOCKS, _BLOCK_SAMPLES = 64, 64
_MOST_LOOKS = 256
"""A squelch leaves mostly silence, so one look at the blocks may find no sound."""
_FEWEST_CHANGES = 32
"""Where fewer samples differ from the one before, the channels may be alike by chance."""
_SAME = 1e-3
"""The share of the power by which two copies of one signal may differ, as through dither."""
_CORRELATED = 0.5


def warn_if_real(name: object, storage: Storage, sample_format: SampleFormat) -> None:
    """Warn of a real datatype, and of real samples that are stored as complex ones."""
    if sample_format.real or _is_one_signal(*_covariance(storage, sample_format, 4)):
        Notice(
            f"{name} is real-valued, with no Q of its own: each signal shows on both sides of the "
            "centre, 6 dB down"
        ).publish()


def check_not_audio(layout: Layout, *, insisted: bool) -> None:
    """Refuse what is surely audio unless the user has `insisted`, and warn of what may be."""
    path = layout.file.path
    left, right, shared = _covariance(layout.storage, layout.sample_format, _MOST_LOOKS)
    named, varies = is_audio_name(path.name), left + right > 0
    if varies and left + right - 2 * shared < _SAME * (left + right):
        sure, reason = True, "its left and right channels are the same"
    elif named:
        sure, reason = shared > _CORRELATED * (left * right) ** 0.5, "its name says so"
    elif _is_one_signal(left, right, shared):
        sure, reason = False, "its two channels hold one real-valued signal"
    else:
        return
    if sure and not insisted:
        raise SourceError(
            f"{path} is audio and not I/Q ({reason}): record the baseband instead, or give ",
            Option.FORMAT,
            " wav to read it anyway" if path.suffix.lower() == ".wav" else " to read it anyway",
        )
    Notice(
        f"{path} seems to be audio and not I/Q ({reason}), so its emitters may be tones of the "
        "sound, each on both sides of the centre"
    ).publish()


def _is_one_signal(left: float, right: float, shared: float) -> bool:
    return left * right - shared**2 < _SAME**2 * (left + right) ** 2


def _covariance(storage: Storage, sample_format: SampleFormat, looks: int) -> list[float]:
    """The variance of each channel and their covariance, in blocks across the file, or 0s."""
    spacing = (storage.length - _BLOCK_SAMPLES) // _BLOCKS
    places = np.add.outer(spacing * np.arange(_BLOCKS), np.arange(_BLOCK_SAMPLES)).ravel()
    step = max(_BLOCK_SAMPLES, spacing // looks + 1)
    for shift in range(0, spacing, step) if storage.length >= 4 * _BLOCK_SAMPLES else ():
        samples = sample_format.to_complex(storage.at(shift + places))
        samples = np.nan_to_num(samples, copy=False, posinf=0, neginf=0)
        if np.count_nonzero(samples[1:] != samples[:-1]) >= _FEWEST_CHANGES:
            return np.cov(samples.real, samples.imag)[[0, 1, 0], [0, 1, 1]].tolist()
    return [0.0, 0.0, 0.0]
