"""Errors and notices carry their data, so that no view has to read their text."""

import numpy as np
import pytest

from sfft_sdr.common.errors import Option, describe_error, worded
from sfft_sdr.common.notices import listening
from sfft_sdr.drivers import SourceError, SourceOptions, open_source
from sfft_sdr.drivers.source import TooShort, Undescribed
from support.recording_files import opened, request, sigmf_pair, written


def as_control(part):
    return "<control>" if isinstance(part, Option) else str(part.value)


@pytest.mark.parametrize(
    ("name", "options", "cause", "option"),
    [
        ("x.bin", {}, "does not tell its format", Option.FORMAT),
        ("x.bin", {"format": "cu7"}, "is not a known sample format", Option.FORMAT),
        ("x.wav", {}, "has no WAV header", Option.FORMAT),
        ("x.npy", {}, "broken .npy header", Option.FORMAT),
        ("x.sigmf-data", {}, "has no metadata beside it", Option.FORMAT),
        ("x.cu8", {}, "is not clear from the file or its name", Option.RATE),
        ("x.cu8", {"sample_rate": -1}, "not a positive finite number", Option.RATE),
    ],
)
def test_a_recording_asks_for_what_it_cannot_tell(tmp_path, name, options, cause, option):
    with pytest.raises(Undescribed) as raised:
        opened(written(tmp_path / name, bytes(64)), **options)
    assert raised.value.cause.endswith(cause)
    assert option.value in str(raised.value)
    advice = describe_error(raised.value, as_control).removeprefix(raised.value.cause)
    assert "<control>" in advice
    assert " -" not in advice


def test_short_captures_tell_the_size_that_fits(tmp_path):
    captures = [{"core:sample_start": s, "core:frequency": 1e8 + s} for s in range(0, 1000, 100)]
    sigmf_pair(tmp_path, captures=captures)
    with opened(tmp_path / "x") as source, pytest.raises(TooShort, match=r"-n 64$"):
        source.next_frame(request(256))


def test_a_refused_setting_is_named_by_the_view():
    with pytest.raises(SourceError, match="leave out -g/--gain") as raised:
        open_source("sim", SourceOptions(gain=10))
    assert describe_error(raised.value, as_control).endswith("leave out <control>")


def test_a_guess_is_a_notice_that_names_its_setting(tmp_path):
    np.zeros(64, np.complex64).tofile(tmp_path / "x.cf32")
    notices = []
    with listening(notices.append):
        opened(tmp_path / "x.cf32", sample_rate=1e6)
    assert worded(notices[-1].parts, as_control).endswith("assumed: give it with <control>")


def test_a_path_that_the_system_cannot_take():
    with pytest.raises(SourceError, match="check the path"):
        open_source("a\0b.cu8")
