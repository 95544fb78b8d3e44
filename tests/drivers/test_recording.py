"""Recordings written by NumPy, SciPy, the sigmf package and by hand from the RIFF layout."""

import errno
import logging
import math
import os
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers.source import SourceError
from support.recording_files import (
    TUNED,
    assert_plays,
    assert_refused,
    chunk,
    chunked_wav,
    columns,
    fmt,
    meaning,
    opened,
    request,
    riff,
    sigmf_pair,
    written,
)

DATATYPES = {
    "cu8": "u1",
    "ci8": "i1",
    "ci16_le": "<i2",
    "ci16_be": ">i2",
    "ci32_le": "<i4",
    "cf32_le": "<f4",
    "cf32_be": ">f4",
    "cf64_le": "<f8",
}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def save_raw(folder, iq):
    return written(folder / "x.cs16", iq.tobytes())


def save_wav(folder, iq):
    wavfile.write(folder / "x.wav", 48000, iq)
    return folder / "x.wav"


def save_chunked(folder, iq):
    return written(folder / "x.wav", chunked_wav(np.array_split(iq, 40)))


def save_npy(folder, array):
    np.save(folder / "x.npy", array)
    return folder / "x.npy"


def save_planar(folder, iq):
    return save_npy(folder, np.asfortranarray(iq))


every_storage = pytest.mark.parametrize(
    "save", [save_raw, save_wav, save_chunked, save_npy, save_planar]
)


class TestFrames:
    @every_storage
    @given(sizes=st.lists(st.integers(1, 400), min_size=1, max_size=8))
    def test_frames_of_any_sizes_are_consecutive(self, tmp_path_factory, save, sizes):
        iq = columns("<i2")
        assert_plays(opened(save(tmp_path_factory.mktemp("x"), iq), **TUNED), iq, sizes)

    @every_storage
    def test_opening_and_capturing_allocate_nothing_the_size_of_a_frame(self, tmp_path, save):
        n = 2**20
        path, sparse = save(tmp_path, np.zeros((n, 2), "<i2")), Request(n, (Stage(64, (0, 5)),))
        assert sparse.distinct.size == 128
        tracemalloc.start()
        try:
            opened(path, **TUNED).next_frame(sparse).capture(sparse)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert peak < n // 4

    @every_storage
    def test_other_samples_change_no_capture(self, tmp_path_factory, save):
        iq, sparse = columns("<i2"), Request(1000, (Stage(10, (0, 7)),))
        spoilt = ~iq
        spoilt[sparse.positions] = iq[sparse.positions]
        sources = [opened(save(tmp_path_factory.mktemp("x"), x), **TUNED) for x in (iq, spoilt)]
        first, second = (source.next_frame(sparse).capture(sparse).samples for source in sources)
        assert np.array_equal(first, second)

    def test_a_held_frame_outlives_its_source(self, tmp_path):
        iq = columns("<i2")
        with opened(save_chunked(tmp_path, iq), **TUNED) as source:
            frame = source.next_frame(request(100))
        source.close()
        assert np.array_equal(frame.whole(), meaning(iq[:100]))
        with pytest.raises(SourceError, match="closed"):
            source.next_frame(request(100))

    @posix_only
    def test_a_file_that_shrinks_is_an_error(self, tmp_path):
        path = save_raw(tmp_path, columns("<i2", 20000))
        source, wanted = opened(path, **TUNED), request(10000)
        frame = source.next_frame(wanted)
        os.truncate(path, 4)
        for read in (frame.whole, lambda: frame.capture(wanted), lambda: source.next_frame(wanted)):
            with pytest.raises(SourceError, match="shrank"):
                read()


class TestAnyFile:
    @pytest.mark.parametrize("name", ["x.cu8", "x.wav", "x.npy", "x.sigmf-meta", "x.sigmf", "x"])
    def test_missing_empty_or_directory(self, tmp_path, name):
        path = tmp_path / name
        assert_refused(path, "exist.*check the path")
        assert_refused(written(path, b""), "is empty")
        path.unlink()
        path.mkdir()
        assert_refused(path, "is a directory")

    @posix_only
    def test_a_pipe_is_refused_without_waiting(self, tmp_path):
        os.mkfifo(tmp_path / "x.cu8")
        assert_refused(tmp_path / "x.cu8", "pipe")

    def test_no_permission(self, tmp_path, monkeypatch):
        # File modes do not stop root, who runs the tests in a container.
        def deny(*arguments):
            raise PermissionError(errno.EACCES, "Permission denied")

        path = written(tmp_path / "x.cu8", b"ab")
        with monkeypatch.context() as patch:
            patch.setattr(Path, "open", deny)
            assert_refused(path, "no permission")

    def test_no_address_space(self, tmp_path, monkeypatch):
        def refuse(*arguments, **options):
            raise OSError(errno.ENOMEM, "Cannot allocate memory")

        monkeypatch.setattr("mmap.mmap", refuse)
        assert_refused(written(tmp_path / "x.cu8", b"ab"), r"\): it does not fit the address space")

    def test_an_impossible_path(self, tmp_path):
        assert_refused(tmp_path / ("x" * 5000), "check the path")

    @every_storage
    @given(
        cut=st.integers(1, 5000), damage=st.dictionaries(st.integers(0, 79), st.integers(0, 255))
    )
    def test_damage_gives_samples_or_a_message(self, tmp_path_factory, save, cut, damage):
        path = save(tmp_path_factory.mktemp("x"), columns("<i2"))
        content = bytearray(path.read_bytes())
        for position, value in damage.items():
            content[position] = value
        try:
            source = opened(written(path, content[:cut]), **TUNED)
        except SourceError:
            return
        assert source.next_frame(request(source.length)).whole().shape == (source.length,)


class TestTuning:
    def test_flags_beat_metadata_which_beats_the_name(self, tmp_path):
        def tuning(path, **options):
            info = opened(path, **options).next_frame(request(8)).info
            return info.center_hz, info.sample_rate

        path = sigmf_pair(tmp_path, base="x_433M_250k")
        assert tuning(path, center_hz=0, sample_rate=5) == (0, 5)
        assert tuning(path) == (1e8, 2e6)
        sigmf_pair(tmp_path, {"core:sample_rate": None}, [], base="x_433M_250k")
        assert tuning(path) == (433e6, 250e3)

    def test_values_from_the_name_are_noted(self, tmp_path, caplog):
        caplog.set_level(logging.INFO)
        opened(written(tmp_path / "g001_433.92M_250k.cu8", b"ab"))
        assert {record.levelname for record in caplog.records} == {"INFO"}
        assert caplog.messages == [
            "format cu8, from the file name",
            "sample rate 250 kS/s, from the file name",
            "centre frequency 433.92 MHz, from the file name",
        ]

    def test_an_unknown_centre_is_zero_with_a_warning(self, tmp_path, caplog):
        assert opened(save_wav(tmp_path, columns("<i2"))).center_hz == 0
        assert [record.levelname for record in caplog.records] == ["WARNING"]
        assert "--frequency" in caplog.text

    def test_an_unknown_rate_is_an_error(self, tmp_path):
        assert_refused(written(tmp_path / "x_2M.cu8", b"ab"), "--rate")

    @pytest.mark.parametrize(
        "rate", [0, -1, math.nan, math.inf, 10**400, "2e6", True, [1]], ids=type
    )
    def test_a_bad_rate_in_metadata_needs_the_flag(self, tmp_path, rate):
        path = sigmf_pair(tmp_path, {"core:sample_rate": rate})
        assert_refused(path, "metadata.*not a positive finite number.*--rate")
        assert opened(path, sample_rate=5).sample_rate == 5

    def test_bad_flags_and_names(self, tmp_path):
        path = written(tmp_path / "x_433M_0k.cu8", b"ab")
        assert_refused(path, "name.*positive")
        assert_refused(path, "given is -1", sample_rate=-1)
        assert_refused(path, "--frequency", sample_rate=1, center_hz=math.nan)


class TestRaw:
    @pytest.mark.parametrize(("datatype", "dtype"), DATATYPES.items())
    def test_datatypes(self, tmp_path, datatype, dtype):
        iq = columns(dtype)
        assert_plays(opened(save_raw(tmp_path, iq), format=datatype, **TUNED), iq)

    def test_unknown_formats(self, tmp_path):
        path = written(tmp_path / "x.bin", b"abcd")
        assert_refused(path, "does not tell its format.*--format")
        assert_refused(path, "'u8' is not a known.*cu8", format="u8")
        assert_refused(path, "no WAV header|broken WAV header", format="wav")
        assert_refused(path, "npy header", format="npy")

    def test_ending_in_mid_sample(self, tmp_path, caplog):
        iq = columns("<i2")
        assert_plays(opened(written(tmp_path / "x.cs16", iq.tobytes()[:-1]), **TUNED), iq[:-1])
        assert "mid-sample" in caplog.text
        assert_refused(written(tmp_path / "y.cs16", b"abc"), "truncated")

    @pytest.mark.parametrize(("save", "container"), [(save_wav, "wav"), (save_npy, "NPY")])
    def test_the_flag_beats_the_extension(self, tmp_path, caplog, save, container):
        iq = columns("<i2")
        path = save(tmp_path, iq)
        assert opened(path, format="cu8", **TUNED).length == path.stat().st_size // 2
        assert "header too" in caplog.text
        assert_plays(opened(path.rename(tmp_path / "x.cu8"), format=container, **TUNED), iq)


class TestWav:
    @pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
    def test_sample_types(self, tmp_path, caplog, dtype):
        source = opened(save_wav(tmp_path, columns(dtype)), center_hz=0)
        assert source.sample_rate == 48000
        assert_plays(source, columns(dtype))
        assert not caplog.records

    def test_extensible_header_and_other_chunks(self, tmp_path, caplog):
        iq = columns("<f4")
        float_guid = bytes.fromhex("0300000000001000800000aa00389b71")
        header = fmt(0xFFFE, bits=32, extension=struct.pack("<HHI", 22, 32, 3) + float_guid)
        content = riff(
            header, chunk(b"auxi", b"odd"), chunk(b"data", iq.tobytes()), chunk(b"id3 ", b"x")
        )
        path = written(tmp_path / "X.WAV", content)
        assert_plays(opened(path, **TUNED), iq)
        assert not caplog.records

    @given(cuts=st.lists(st.integers(0, 1000), max_size=12).map(sorted))
    def test_data_chunks_of_any_lengths(self, tmp_path_factory, cuts):
        iq = columns("<i2")
        path = written(tmp_path_factory.mktemp("x") / "x.wav", chunked_wav(np.split(iq, cuts)))
        assert_plays(opened(path, **TUNED), iq)

    @pytest.mark.parametrize("save", [save_wav, save_chunked])
    def test_truncated(self, tmp_path, caplog, save):
        iq = columns("<i2")
        path = save(tmp_path, iq)
        assert_plays(opened(written(path, path.read_bytes()[:-9]), **TUNED), iq[:-3])
        assert "truncated" in caplog.text

    def test_sizes_never_filled_in(self, tmp_path, caplog):
        iq = columns("<i2")
        path = written(tmp_path / "x.wav", riff(fmt(), chunk(b"data", b"")) + iq.tobytes())
        assert_plays(opened(path, **TUNED), iq)
        assert "longer than its header says" in caplog.text

    def test_bytes_after_the_last_chunk(self, tmp_path, caplog):
        iq = columns("<i2")
        path = save_wav(tmp_path, iq)
        assert_plays(opened(written(path, path.read_bytes() + bytes(100)), **TUNED), iq)
        assert "100 bytes" in caplog.text

    @pytest.mark.parametrize(
        ("content", "pattern"),
        [
            (riff(fmt(channels=1), chunk(b"data", bytes(8))), "mono"),
            (riff(fmt(channels=4), chunk(b"data", bytes(8))), "4 channels"),
            (riff(fmt(bits=12), chunk(b"data", bytes(12))), "12-bit"),
            (riff(fmt(encoding=7, bits=8), chunk(b"data", bytes(8))), "encoding 7"),
            (riff(fmt(rate=0), chunk(b"data", bytes(8))), "--rate"),
            (riff(fmt(), chunk(b"data", b""), chunk(b"LIST", bytes(8))), "no samples"),
            (riff(fmt(), chunk(b"data", bytes(6)), chunk(b"data", bytes(6))), "broken"),
            (riff(chunk(b"data", bytes(8))), "broken"),
            (riff(fmt(), chunk(b"JUNK", b"") * 2000), "more chunks than the limit"),
            (riff(fmt())[:30], "truncated"),
            (b"RF64" + riff(fmt())[4:], "broken"),
            (b"RIFX" + riff(fmt())[4:], "big-endian"),
            (bytes(100), "no WAV header.*--format"),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_refusals(self, tmp_path, content, pattern):
        assert_refused(written(tmp_path / "x.wav", content), pattern)


class TestNpy:
    @pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8", ">f8"])
    @pytest.mark.parametrize("shape", [(-1,), (-1, 1), (1, -1)])
    def test_complex(self, tmp_path, dtype, shape):
        iq = columns(dtype)
        array = iq.view(f"{dtype[0]}c{2 * iq.itemsize}").reshape(shape)
        assert_plays(opened(save_npy(tmp_path, array), **TUNED), iq)

    @pytest.mark.parametrize("dtype", [*DATATYPES.values(), "<f2"])
    @pytest.mark.parametrize("save", [save_npy, save_planar])
    def test_two_columns(self, tmp_path, dtype, save):
        assert_plays(opened(save(tmp_path, columns(dtype)), **TUNED), columns(dtype))

    @pytest.mark.parametrize("version", [(2, 0), (3, 0)])
    def test_later_versions(self, tmp_path, version):
        with (tmp_path / "x.npy").open("wb") as file:
            np.lib.format.write_array(file, columns("<f4"), version)
        assert_plays(opened(tmp_path / "x.npy", **TUNED), columns("<f4"))

    @pytest.mark.parametrize(("save", "lost"), [(save_npy, 3), (save_planar, 5)])
    def test_truncated(self, tmp_path, caplog, save, lost):
        iq = columns("<i2")
        path = save(tmp_path, iq)
        assert_plays(opened(written(path, path.read_bytes()[:-9]), **TUNED), iq[:-lost])
        assert "truncated" in caplog.text

    def test_a_second_array_is_mentioned(self, tmp_path, caplog):
        path = save_npy(tmp_path, columns("<i2"))
        assert_plays(opened(written(path, path.read_bytes() * 2), **TUNED), columns("<i2"))
        assert "after its array" in caplog.text

    @pytest.mark.parametrize(
        ("array", "pattern"),
        [
            (np.zeros(8), "real-valued"),
            (np.zeros((2, 8)), r"shape \(2, 8\)"),
            (np.zeros((8, 2), complex), r"shape \(8, 2\)"),
            (np.zeros((8, 2), np.int64), "int64"),
            (np.zeros(0, complex), "empty"),
            (np.array([{}, 1j]), "pickled"),
        ],
    )
    def test_refusals(self, tmp_path, array, pattern):
        assert_refused(save_npy(tmp_path, array), pattern, **TUNED)


class TestSigmf:
    @pytest.mark.parametrize(("datatype", "dtype"), DATATYPES.items())
    def test_what_the_sigmf_package_writes(self, tmp_path, datatype, dtype):
        iq = columns(dtype)
        data = written(tmp_path / "x.1.sigmf-data", iq.tobytes())
        fields = {"core:datatype": datatype, "core:sample_rate": 2e6}
        recording = sigmf.SigMFFile(data_file=data, global_info=fields)
        recording.add_capture(0, {"core:frequency": 915e6})
        recording.tofile(tmp_path / "x.1.sigmf-meta")
        for name in ("x.1.sigmf-meta", "x.1.sigmf-data", "x.1"):
            for flag in (None, "sigmf"):
                source = opened(tmp_path / name, format=flag)
                assert (source.center_hz, source.sample_rate) == (915e6, 2e6)
                assert_plays(source, iq)

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
    def test_as_windows_editors_save_it(self, tmp_path, encoding):
        assert opened(sigmf_pair(tmp_path, encoding=encoding)).sample_rate == 2e6

    def test_the_format_flag_replaces_only_the_datatype(self, tmp_path):
        source = opened(sigmf_pair(tmp_path, {"core:datatype": "?"}), format="ci16_be")
        assert source.sample_rate == 2e6
        assert_plays(source, columns("<i2").view(">i2"))

    def test_half_a_pair(self, tmp_path):
        meta, data = sigmf_pair(tmp_path), tmp_path / "x.sigmf-data"
        meta.rename(tmp_path / "y.sigmf-meta")
        assert_refused(tmp_path / "y", "no samples beside it.*y.sigmf-data")
        assert_refused(data, "no metadata beside it.*--format")
        assert_plays(opened(data, format="ci16", **TUNED), columns("<i2"))

    def test_captures_at_one_frequency_are_joined(self, tmp_path, caplog):
        captures = [{"core:sample_start": start, "core:frequency": 1e8} for start in (0, 500)]
        assert_plays(opened(sigmf_pair(tmp_path, captures=captures)), columns("<i2"))
        assert not caplog.records

    @pytest.mark.parametrize(
        ("fields", "captures", "pattern"),
        [
            ({"core:num_channels": 2}, [], "num_channels"),
            ({"core:dataset": "other.bin"}, [], "no samples beside it.*other.bin"),
            ({"core:dataset": "../x.sigmf-data"}, [], "core:dataset.*bare name"),
            ({"core:trailing_bytes": -4}, [], "trailing_bytes"),
            ({"core:trailing_bytes": 4000}, [], "truncated"),
            ({}, [{"core:header_bytes": 0.5}], "header_bytes"),
            ({}, [{"core:header_bytes": 2**63}], "truncated"),
            ({}, [{"core:frequency": 1}, {"core:frequency": 2}], "sample_start.*missing"),
            ({}, [{"core:sample_start": 5}, {"core:sample_start": 0}], "out of order"),
            ({}, [{"core:frequency": "high"}], "--frequency"),
            ({}, [1], "not SigMF metadata"),
            ({"core:datatype": "ci12"}, [], "not a known.*--format"),
            ({"sfft:rails": [1, -1]}, [], "sfft:rails"),
            ({"core:datatype": None}, [], "no core:datatype"),
        ],
    )
    def test_refused_fields(self, tmp_path, fields, captures, pattern):
        assert_refused(sigmf_pair(tmp_path, fields, captures), pattern)

    @pytest.mark.parametrize(
        ("piece", "count", "pattern"),
        [
            (b'{"global": {', 1, "not valid JSON.*line 1"),
            (b"\xff\xfe\0", 3, "not valid JSON.*encoding"),
            (b"[],", 500_001, "500000 lists"),
            (b"[]", 1, "not SigMF metadata"),
            (b"[", 200_000, "nested too deeply"),
            (b"[" * 33 + b"]" * 33, 1, "past 32 levels"),
            (b"[" * 32 + b"]" * 32, 1, "not SigMF metadata"),
            (b" ", 2**24 + 1, "16 MiB"),
        ],
    )
    def test_refused_documents(self, tmp_path, piece, count, pattern):
        assert_refused(written(sigmf_pair(tmp_path), piece * count), pattern)
