"""SigMF recordings of 1000 samples in several captures."""

import numpy as np
import pytest

from sfft_sdr.drivers.source import SourceError
from support.recording_files import (
    assert_plays,
    columns,
    meaning,
    opened,
    request,
    sigmf_pair,
    written,
)


def at(start, **fields):
    return {"core:sample_start": start} | {f"core:{key}": fields[key] for key in fields}


def frames(source, n):
    """First new sample, centre and gap of each frame that is left, after checking its samples."""
    found, truth = [], meaning(columns("<i2"))
    while frame := source.next_frame(request(n)):
        info = frame.info
        assert np.array_equal(frame.whole(), truth[info.start_sample :][:n])
        found.append((info.first_new_sample, info.center_hz, info.samples_discarded))
    return found


HOPS = [at(0, frequency=1), at(450, frequency=2), at(700, frequency=3), at(790, frequency=1)]
NOON = "2024-03-05T12:00:00Z"


@pytest.mark.parametrize(
    ("second", "gap"),
    [
        (at(450, global_index=2**60 + 451), 1),
        (at(450, datetime="2024-03-05T12:00:02Z"), 4_000_000 - 450),
        (at(450, global_index=2**60 + 450, datetime="2024-03-05T13:00:00Z"), None),
        (at(450, datetime="2024-03-05T12:00:00.01Z"), None),
        (at(450, datetime="noon"), None),
    ],
)
def test_frames_start_afresh_only_after_a_marked_gap(tmp_path, second, gap):
    captures = [at(0, frequency=5, global_index=2**60, datetime=NOON), second]
    found = frames(opened(sigmf_pair(tmp_path, captures=captures)), 400)
    rest = [(450, 5, gap), (850, 5, 0)] if gap else [(800, 5, 0)]
    assert found == [(0, 5, 0), (400, 5, 0), *rest]


def test_each_frame_has_the_frequency_of_its_capture(tmp_path, caplog):
    found = frames(opened(sigmf_pair(tmp_path, captures=HOPS)), 200)
    assert found == [
        (0, 1, 0),
        (200, 1, 0),
        (400, 1, 0),
        (450, 2, 0),
        (650, 2, 0),
        (790, 1, 0),
        (990, 1, 0),
    ]
    assert caplog.text.count("1 of 4 captures are not analysed") == 1


def test_seeking_anywhere_finds_the_same_frames(tmp_path):
    source = opened(sigmf_pair(tmp_path, captures=HOPS))
    everything = frames(source, 100)
    for sample in range(0, 1001, 10):
        source.seek(sample)
        assert frames(source, 100) == [frame for frame in everything if frame[0] >= sample]


def test_the_flag_beats_every_capture(tmp_path, caplog):
    found = frames(opened(sigmf_pair(tmp_path, captures=HOPS), center_hz=9), 250)
    assert found == [(0, 9, 0), (250, 9, 0), (450, 9, 0)]
    assert "changes frequency" in caplog.text


def test_captures_that_hold_no_frame_name_a_size(tmp_path):
    with pytest.raises(SourceError, match=r"at most 450 samples.*such as -n 256$"):
        frames(opened(sigmf_pair(tmp_path, captures=HOPS)), 512)


def test_empty_captures_and_those_past_the_end(tmp_path, caplog):
    captures = [at(0, frequency=1), at(0, frequency=2), at(2000, frequency=3, header_bytes=4)]
    assert frames(opened(sigmf_pair(tmp_path, captures=captures)), 1000) == [(0, 2, 0)]
    assert "truncated" in caplog.text


@pytest.mark.parametrize("origin", [0, 5000])
def test_a_later_part_of_a_split_recording(tmp_path, origin):
    captures = [at(origin, frequency=1), at(origin + 500, frequency=2)]
    source = opened(sigmf_pair(tmp_path, {"core:offset": 5000}, captures))
    assert frames(source, 500) == [(0, 1, 0), (500, 2, 0)]


def test_header_and_trailing_bytes_are_left_out(tmp_path, caplog):
    iq = columns("<i2")
    captures = [at(0, frequency=1, header_bytes=3), at(100), at(500, header_bytes=6)]
    path = sigmf_pair(tmp_path, {"core:dataset": "y.dat", "core:trailing_bytes": 5}, captures)
    written(tmp_path / "y.dat", b"one%bsecond%btrail" % (iq[:500].tobytes(), iq[500:].tobytes()))
    assert_plays(opened(path), iq)
    assert not caplog.records
