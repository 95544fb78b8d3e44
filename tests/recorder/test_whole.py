import json
import subprocess
import sys
import wave
from dataclasses import replace

import numpy as np
import pytest
import sigmf

from sfft_sdr.common.outputs import claim
from sfft_sdr.drivers import SampleFormat, SourceOptions, open_source
from sfft_sdr.drivers.samples import MemoryFrame
from sfft_sdr.recorder import annotations, metadata
from sfft_sdr.recorder.metadata import annotation
from sfft_sdr.recorder.recorder import Recorder
from sfft_sdr.sensing.loop import FrameLoop
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.track.tracker import Track

N = 4096
SMALL = ("-n", N)
TUNING = ("-f", "100M", "-s", "1M")
LONGEST = {
    "core:sample_start": 2**63 - 1,
    "core:global_index": 2**63 - 1,
    "core:frequency": -1.2345678901234567e-100,
    "core:datetime": "2024-03-05T12:00:00.123456Z",
}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def validated(path):
    recording = sigmf.fromfile(str(path))
    recording.validate()
    return recording


def tone(frames, gain=1):
    noise = 0.01 * np.random.default_rng(0).standard_normal(2 * frames * N).view(complex)
    return 0.5 * gain * np.exp(2j * np.pi * np.arange(frames * N) / 8) + noise


@pytest.fixture(scope="module")
def sensor():
    return Sensor(Settings(n=N, budget=0.125))


def feed(recorder, loop):
    return loop.result(sink=recorder.add)[0].frame


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "zero"),
    [
        ("cu8", "u1", 127.5, 127.5),
        ("ci8", "i1", 128, 0),
        ("ci16_le", "<i2", 32768, 0),
        ("cu16_le", "<u2", 32767.5, 32767.5),
        ("cf32_le", "<f4", 1, 0),
    ],
)
def test_the_sources_bytes_are_kept(cli, tmp_path, datatype, dtype, scale, zero):
    raw = tmp_path / "raw.bin"
    parts = tone(3).view(float) * scale + zero
    (parts if scale == 1 else parts.round()).astype(dtype).tofile(raw)
    assert cli("record", raw, tmp_path / "out", "--format", datatype, *TUNING, *SMALL)[0] == 0
    assert (tmp_path / "out.sigmf-data").read_bytes() == raw.read_bytes()
    recording = validated(tmp_path / "out.sigmf-meta")
    assert recording.get_global_field("core:datatype") == datatype
    assert recording.get_global_field("core:sample_rate") == 1e6
    (box,) = recording.get_annotations()
    assert (box["core:sample_start"], box["core:sample_count"]) == (0, 3 * N)
    assert 100.122e6 < box["core:freq_lower_edge"] <= 100.125e6 <= box["core:freq_upper_edge"]
    assert float(box["core:label"].split()[0]) == pytest.approx(-6.0, abs=0.2)


def test_a_silent_start_does_not_narrow_the_type(cli, tmp_path):
    parts = np.append(np.zeros(2 * N), tone(1).view(float) * 32768).astype("<i2")
    with wave.open(str(tmp_path / "in.wav"), "wb") as file:
        file.setparams((2, 2, 10**6, 0, "NONE", ""))
        file.writeframes(parts.tobytes())
    assert cli("record", tmp_path / "in.wav", tmp_path / "out", *SMALL)[0] == 0
    assert (tmp_path / "out.sigmf-data").read_bytes() == parts.tobytes()


def test_twelve_bits_keep_their_level(tmp_path, sensor):
    codes = (tone(1).view(float) * 2048).astype("<i2")
    info = open_source("sim").next_frame(sensor.request).info
    frame = MemoryFrame(info, codes.view("u4"), SampleFormat(codes.dtype, 2048.0))
    recorder = Recorder(tmp_path / "out", open_source("sim"))
    recorder.add(frame, sensor.read(frame), sensor.sampling)
    recorder.close()
    read = validated(recorder.paths[0]).read_samples()
    np.testing.assert_array_equal(read.view(np.float32), codes / 2048)


def test_it_scans_as_its_source_did(cli, scan, tmp_path):
    assert cli("record", "sim:ism", tmp_path / "ism é", "--frames", 3)[0] == 0
    again, first = scan(tmp_path / "ism é"), scan("sim:ism", "--frames", 3)
    assert [line["bin_dbfs"] for line in again] == [line["bin_dbfs"] for line in first]


def test_seconds_are_the_sources(cli, tmp_path):
    assert cli("record", "sim", tmp_path / "out", "--seconds", 0.01, "-s", "1M", *SMALL)[0] == 0
    assert validated(tmp_path / "out.sigmf-meta").sample_count == 3 * N


def test_gaps_and_retunes_are_captures_from_the_start(tmp_path, sensor, scan):
    recorder = Recorder(tmp_path / "out", source := open_source("sim:tones"))
    loop, expected, places = FrameLoop(source, sensor), [], []
    for number in range(80):  # More than one lot of blank slots.
        if number == 6:
            source.retune(SourceOptions(center_hz=source.center_hz + 1e5))
        if number % 2 and number != 5:
            source.seek(3 * number * N + 7)
        info = feed(recorder, loop)
        places.append((info.start_sample, info.center_hz))
        if number in (0, 6) or (number % 2 and number != 5):
            expected.append((number * N, *places[-1]))
        captures = json.loads(recorder.paths[0].read_text())["captures"]
        keys = ("core:sample_start", "core:global_index", "core:frequency")
        assert [tuple(capture[key] for key in keys) for capture in captures] == expected
    validated(recorder.paths[0])
    recorder.close()
    spans = [
        (box["core:sample_start"], box["core:sample_start"] + box["core:sample_count"])
        for box in validated(recorder.paths[0]).get_annotations()
    ]
    assert max(stop for _, stop in spans) == 80 * N
    assert not [span for span in spans if span[0] < 6 * N < span[1]]
    assert [line["center_hz"] for line in scan(recorder.paths[0], *SMALL)] == [
        hz for _, hz in places
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda source: source.retune(SourceOptions(sample_rate=3e6)), "sample rate changed"),
        (lambda source: source.seek(0), "back in time"),
        (lambda source: source.seek(10 * N), "at most 1 gaps"),
    ],
)
def test_what_the_file_cannot_say_ends_it(tmp_path, sensor, monkeypatch, change, cause):
    monkeypatch.setattr(metadata, "MOST_CAPTURES", 1)
    recorder = Recorder(tmp_path / "out", source := open_source("sim"))
    feed(recorder, loop := FrameLoop(source, sensor))
    change(source)
    with pytest.raises(ValueError, match=cause):
        feed(recorder, loop)
    recorder.close()
    assert validated(recorder.paths[0]).sample_count == N


def metadata_file(folder, fields, samples):
    meta, data = claim([folder / "out.sigmf-meta", folder / "out.sigmf-data"], (), force=False)
    file = metadata.Metadata(meta, fields)
    file.begin({"core:sample_start": 0}, data, samples)
    return file


def test_the_longest_capture_fits_its_slot(tmp_path):
    file = metadata_file(tmp_path, {}, b"")
    for _ in range(3):
        file.add_capture(LONGEST)
    assert json.loads((tmp_path / "out.sigmf-meta").read_text())["captures"][1:] == 3 * [LONGEST]


@pytest.mark.parametrize(
    ("name", "flags"), [("out.sigmf-meta", ()), ("out.sigmf-data", ()), ("out.sfft", ("--sparse",))]
)
def test_nothing_is_overwritten_unasked(cli, scan, tmp_path, name, flags):
    (old := tmp_path / name).write_text("precious")
    command = ("record", "sim", tmp_path / "out", "--frames", 1, *SMALL, *flags)
    status, _, err = cli(*command)
    assert (status, "--force" in err) == (1, True)
    assert cli(*command, "--force", "--budget", 0.0001)[0] == 1
    assert (list(tmp_path.iterdir()), old.read_text()) == ([old], "precious")
    assert cli(*command, "--force")[0] == 0
    status, _, err = cli("record", tmp_path / "out", old, "--force", *SMALL, *flags)
    assert (status, "the source itself" in err) == (1, True)
    assert len(scan(old, *SMALL)) == 1


def test_the_samples_that_the_sources_metadata_names_are_spared(cli, tmp_path):
    (data := tmp_path / "raw.cu8").write_bytes(contents := bytes(2 * N))
    fields = {"core:datatype": "cu8", "core:sample_rate": 1e6, "core:dataset": data.name}
    (meta := tmp_path / "in.sigmf-meta").write_text(json.dumps({"global": fields}))
    status, _, err = cli("record", meta, data, "--sparse", "--force", *SMALL)
    assert (status, "the source itself" in err) == (1, True)
    assert data.read_bytes() == contents


def test_a_file_that_appears_meanwhile_is_spared(tmp_path, sensor):
    recorder = Recorder(tmp_path / "out", open_source("sim"))
    recorder.paths[1].write_text("precious")
    with pytest.raises(OSError, match="exists"):
        feed(recorder, FrameLoop(open_source("sim"), sensor))
    recorder.close()
    assert recorder.paths[1].read_text() == "precious"


@pytest.mark.parametrize(
    ("out", "flags", "cause"),
    [
        ("no/out", (), "no folder"),
        ("", (), "is a folder"),
        ("out.sfft", (), "add --sparse"),
        ("out.sigmf-meta", ("--sparse",), "not SigMF"),
        ("out", ("--seconds", "nan"), "above 0"),
    ],
)
def test_bad_arguments(cli, tmp_path, out, flags, cause):
    status, _, err = cli("record", "sim", tmp_path / out, "--frames", 1, *flags)
    assert status
    assert cause in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("blank", [0, metadata._MOST_SLOTS])
def test_the_fullest_metadata_can_be_read_back(tmp_path, blank):
    far, odd = 2**62, 1.2345678901234567e-100
    file = metadata_file(tmp_path, {"core:datatype": "cu8", "core:sample_rate": 1e6}, bytes(200))
    file.captures += [LONGEST] * (metadata.MOST_CAPTURES - 1 - blank)
    box = annotation(Track(1, -odd, odd / 3, -1000.0, 0, 1, 1), far, 2 * far, -299.99)
    file.annotations = [box] * annotations.MOST_ANNOTATIONS
    file.save()
    assert open_source(str(tmp_path / "out.sigmf-meta")).length == 100


def test_a_copy_keeps_the_gaps(cli, tmp_path):
    tone(5).astype("<c8").tofile(tmp_path / "in.sigmf-data")
    # After a whole frame, after a tail, and on both sides of a capture that is too short.
    places = [(0, 0), (N, N + 1000), (2 * N + 9, 5 * N), (3 * N + 9, 7 * N), (3 * N + 50, 9 * N)]
    keys = ("core:sample_start", "core:global_index")
    meta = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6},
        "captures": [dict(zip(keys, place, strict=True)) for place in places],
    }
    (tmp_path / "in.sigmf-meta").write_text(json.dumps(meta))
    assert cli("record", tmp_path / "in", tmp_path / "out", *SMALL)[0] == 0
    captures = validated(tmp_path / "out.sigmf-meta").get_captures()
    assert [tuple(capture[key] for key in keys) for capture in captures] == places
    assert (tmp_path / "out.sigmf-data").read_bytes() == (tmp_path / "in.sigmf-data").read_bytes()


def test_a_radios_gap_counts_once(tmp_path, sensor):
    recorder = Recorder(tmp_path / "out", source := open_source("sim"))
    source.live, source.files = True, ()
    feed(recorder, FrameLoop(source, sensor))
    source.seek(3 * N)
    frame = source.next_frame(sensor.request)
    frame.info = replace(frame.info, samples_discarded=N)
    recorder.add(frame, sensor.read(frame), sensor.sampling)
    recorder.close()
    assert validated(recorder.paths[0]).get_captures()[1]["core:global_index"] == 3 * N


def test_annotations_are_the_events_of_a_scan(cli, tmp_path):
    raw, events = tmp_path / "in.cf32", tmp_path / "events.sigmf-meta"
    tone(8, np.repeat([1, 1, 1, 0, 0, 0, 0.5, 0], N)).astype("<c8").tofile(raw)
    assert cli("record", raw, tmp_path / "out", *TUNING, *SMALL)[0] == 0
    assert cli("scan", raw, "--events", events, *TUNING, *SMALL)[0] == 0
    boxes = validated(tmp_path / "out.sigmf-meta").get_annotations()
    assert boxes == json.loads(events.read_text())["annotations"]
    spans = [(box["core:sample_start"], box["core:sample_count"]) for box in boxes]
    assert spans == [(0, 3 * N), (6 * N, N)]
    powers = [float(box["core:label"].split()[0]) for box in boxes]
    assert powers == pytest.approx([-6, -12], abs=0.2)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no /dev/stdin")
def test_the_file_on_standard_input_is_spared(tmp_path):
    (old := tmp_path / "out.sigmf-data").write_bytes(contents := bytes(2 * N + 2))
    flags = ("--force", "--format", "cu8", *TUNING, "-n", str(N))
    with old.open("rb") as file:
        command = [sys.executable, "-m", "sfft_sdr", "record", "-", old, *flags]
        done = subprocess.run(command, stdin=file, capture_output=True, text=True, check=False)
    assert "the source itself" in done.stderr
    assert old.read_bytes() == contents
