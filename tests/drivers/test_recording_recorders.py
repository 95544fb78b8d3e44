"""Files laid out as SDRangel, SatDump, PortaPack, rtl_433 and the sigmf package write them."""

import struct
import sys
import zlib
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.io import wavfile
from sigmf.convert.wav import wav_to_sigmf

from support import unavailable
from support.recording_files import (
    TUNED,
    assert_plays,
    assert_refused,
    chunk,
    columns,
    fmt,
    opened,
    places,
    riff,
    sigmf_pair,
    written,
)

START = datetime(2018, 2, 3, 4, 5, 6, tzinfo=UTC)
SECONDS = int(START.timestamp())
I24 = columns("<i4") >> 8


def sdriq(bits, samples, start=SECONDS * 1000):
    header = struct.pack("<IQQII", 2_400_000, 10_489_550_000, start, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + samples.tobytes()


class TestSdrangel:
    @pytest.mark.parametrize("start", [SECONDS, SECONDS * 1000])
    @pytest.mark.parametrize(("bits", "iq", "shift"), [(16, columns("<i2"), 0), (24, I24, 8)])
    def test_sdriq(self, tmp_path, caplog, start, bits, iq, shift):
        source = opened(written(tmp_path / "x.SDRIQ", sdriq(bits, iq, start)))
        assert (source.center_hz, source.sample_rate) == (10_489_550_000, 2.4e6)
        assert source.time_at(0) == START
        assert_plays(source, iq << shift)
        assert "checksum" not in caplog.text

    @pytest.mark.parametrize("time_t", ["q", "i"])
    @pytest.mark.parametrize(
        ("bits", "iq", "shift"), [(0, columns("<i2"), 0), (16, columns("<i2"), 0), (24, I24, 8)]
    )
    def test_early_headers_are_shorter(self, tmp_path, time_t, bits, iq, shift):
        header = struct.pack(f"<iQ{time_t}", 2_400_000, 145_000_000, SECONDS)
        header += struct.pack("<I", bits) if bits else b""
        source = opened(written(tmp_path / "x.sdriq", header + iq.tobytes()))
        assert (source.center_hz, source.sample_rate, source.time_at(0)) == (145e6, 2.4e6, START)
        assert_plays(source, iq << shift)

    def test_milliseconds_do_not_pass_for_an_early_start(self, tmp_path):
        damaged = b"\1" + sdriq(24, I24, 397 * 2**32 + SECONDS)[1:]
        assert_plays(opened(written(tmp_path / "x.sdriq", damaged), **TUNED), I24 << 8)

    def test_a_damaged_header_is_not_believed(self, tmp_path, caplog):
        path = written(tmp_path / "x.sdriq", b"\1" + sdriq(24, I24)[1:])
        assert_refused(path, "--rate")
        assert "checksum" in caplog.text
        assert_plays(opened(path, **TUNED), I24 << 8)
        assert_refused(written(path, sdriq(12, I24)), "16 or 24 bits")
        assert_refused(written(path, sdriq(16, I24)[:32]), "truncated")

    @pytest.mark.parametrize("rx_bits", [16, 24])
    @pytest.mark.parametrize(
        ("datatype", "iq", "shift"),
        [("ci32_le", I24, 8), ("ci16_le", columns("<i2"), 0), ("ci8_le", columns("i1"), 0)],
    )
    def test_its_sigmf_in_each_size(self, tmp_path, rx_bits, datatype, iq, shift):
        path = sigmf_pair(tmp_path, {"core:datatype": datatype, "sdrangel:rx_bits": rx_bits})
        iq.tofile(path.with_suffix(".sigmf-data"))
        assert_plays(opened(path), iq << shift)

    def test_each_capture_has_its_own_rate(self, tmp_path, caplog):
        captures = [
            {"core:sample_start": start, "core:frequency": 7, "sdrangel:sample_rate": rate}
            for start, rate in ((0, 100), (300, 100), (450, 50), (700, 0))
        ]
        for capture, seconds in zip(captures, (0, 3, 4.5, 12.5), strict=True):
            capture["core:datetime"] = (START + timedelta(seconds=seconds)).isoformat()
        path = sigmf_pair(tmp_path, {"core:sample_rate": 200}, captures)
        source = opened(path)
        assert places(source, 200) == [
            (0, 7, 100, 0),
            (200, 7, 100, 0),
            (250, 7, 100, 0),
            (450, 7, 50, 0),
            (500, 7, 50, 0),
            (700, 7, 200, 600),
            (800, 7, 200, 0),
        ]
        assert source.time_at(500) == START + timedelta(seconds=5.5)
        assert {place[2] for place in places(opened(path, sample_rate=9), 200)} == {9}
        assert "leave out -s/--rate" in caplog.text


def ziq(iq, *, compressed):
    try:
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd
    except ImportError:
        unavailable("backports.zstd is not installed")
    note = b"a note"
    header = b"ZIQ_" + struct.pack("<?BQQ", compressed, 8 * iq.itemsize, 6_000_000, len(note))
    buffers = [part.tobytes() for part in np.split(iq, 4)]
    return header + note + b"".join(map(zstd.compress, buffers) if compressed else buffers)


class TestSatDump:
    NAME = "2018-02-03_04-05-06_2400000SPS_137100000Hz"

    @pytest.mark.parametrize("compressed", [False, True])
    @pytest.mark.parametrize("dtype", ["i1", "<i2", "<f4"])
    def test_ziq(self, tmp_path, dtype, compressed):
        path = written(tmp_path / f"{self.NAME}.ziq", ziq(columns(dtype), compressed=compressed))
        source = opened(path)
        assert (source.center_hz, source.sample_rate, source.time_at(0)) == (137.1e6, 6e6, START)
        assert source.files == (path,)
        assert_plays(source, columns(dtype))

    def test_a_cut_or_damaged_ziq(self, tmp_path, caplog):
        iq = columns("<i2") // 256
        content = ziq(iq, compressed=True)
        assert_plays(opened(written(tmp_path / "x.ziq", content[:-9])), iq[:750])
        assert "truncated" in caplog.text
        assert_refused(written(tmp_path / "y.ziq", content + b"not a frame"), "damaged")
        assert_refused(written(tmp_path / "y.ziq", content[:25]), "truncated")

    def test_ziq2_is_named(self, tmp_path):
        assert_refused(written(tmp_path / "x.ziq", b"ZIQ2" + bytes(99)), "ZIQ2")

    def test_its_extensions_draw_a_warning_only_under_other_names(self, tmp_path, caplog):
        iq = columns("<i2")
        assert_plays(opened(written(tmp_path / f"{self.NAME}.s16", iq.tobytes())), iq)
        assert not caplog.records
        assert_plays(opened(written(tmp_path / "x.s16", iq.tobytes()), **TUNED), iq)
        assert "--format ri16_le" in caplog.text


class TestPortaPack:
    TEXT = "center_frequency=433920000\r\nsample_rate=500000\r\nlatitude=1.5\r\n"

    @pytest.mark.parametrize(
        ("samples", "dtype", "text", "encoding"),
        [
            ("BBD_0007.C16", "<i2", "BBD_0007.TXT", "ascii"),
            ("a.b.C8", "i1", "a.b.TXT", "utf-8-sig"),
            ("fob.c16", "<i2", "fob.txt", "utf-16"),
        ],
    )
    def test_a_pair_opens_by_either_file(self, tmp_path, samples, dtype, text, encoding):
        files = (
            written(tmp_path / samples, columns(dtype).tobytes()),
            written(tmp_path / text, self.TEXT.encode(encoding)),
        )
        for source in map(opened, files):
            assert (source.center_hz, source.sample_rate, source.files) == (433.92e6, 5e5, files)
            assert_plays(source, columns(dtype))

    @pytest.mark.parametrize(
        "text",
        [None, b"", b"sample_rate=fast", b"sample_rate=1\n" * 5000],
        ids=["none", "empty", "bad", "huge"],
    )
    def test_without_a_usable_text_it_needs_the_flag(self, tmp_path, text):
        path = written(tmp_path / "x.C16", columns("<i2").tobytes())
        if text is not None:
            written(tmp_path / "x.TXT", text)
        assert_refused(path, "--rate")
        assert_plays(opened(path, **TUNED), columns("<i2"))


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("g001_433.92M_250k.am.s16", "demodulated"),
        ("x.q.f32", "demodulated"),
        ("x.cu8.gz", "unpack"),
    ],
)
def test_what_is_not_i_and_q_is_named(tmp_path, name, pattern):
    assert_refused(written(tmp_path / name, bytes(64)), pattern, **TUNED)


@pytest.mark.parametrize(
    ("name", "dtype"), [("sc16", "<i2"), ("short", "<i2"), ("float", "<f4"), ("double", "<f8")]
)
def test_the_flag_takes_the_names_of_uhd(tmp_path, name, dtype):
    path = written(tmp_path / "usrp_samples.dat", columns(dtype).tobytes())
    assert_plays(opened(path, format=name, **TUNED), columns(dtype))


@pytest.mark.filterwarnings("ignore:Data source does not contain an integer number")
class TestTwoRealChannels:
    @pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4"])
    @pytest.mark.parametrize("form", [{}, {"create_ncd": True}, {"create_archive": True}], ids=str)
    def test_a_wav_that_the_sigmf_package_has_converted(self, tmp_path, caplog, dtype, form):
        wavfile.write(tmp_path / "x.wav", 48000, columns(dtype))
        wav_to_sigmf(tmp_path / "x.wav", tmp_path / "x", **form)
        for path in tmp_path.iterdir():
            source = opened(path)
            assert source.sample_rate == 48000
            assert_plays(source, columns(dtype))
        assert "two real channels" in caplog.text

    def test_the_wav_keeps_its_centre_and_its_metadata_is_known(self, tmp_path):
        auxi = chunk(b"auxi", struct.pack("<16HI", *[1] * 16, 7_100_000))
        content = riff(fmt(), auxi, chunk(b"data", columns("<i2").tobytes()))
        path = written(tmp_path / "x.wav", content)
        wav_to_sigmf(path, tmp_path / "x", create_ncd=True)
        for source in (opened(path), opened(path, format="wav")):
            assert source.center_hz == 7.1e6
            assert source.files == (path, tmp_path / "x.sigmf-meta")


@pytest.mark.parametrize(
    ("extensions", "warns"),
    [
        ([{"name": "packed", "version": "1.0.0", "optional": False}], True),
        ({"packed": "v1.0.0"}, True),
        ([{"name": "packed", "version": "1.0.0", "optional": True}], False),
        ([{"name": "sdrangel", "version": "1.0.0", "optional": False}], False),
        (7, False),
    ],
)
def test_only_an_unknown_extension_that_is_needed_warns(tmp_path, caplog, extensions, warns):
    assert_plays(opened(sigmf_pair(tmp_path, {"core:extensions": extensions})), columns("<i2"))
    assert ["'packed'" in message for message in caplog.messages] == [True] * warns


class TestAudio:
    LEFT, OTHER = (columns("<i2", 9000) // 4).T
    DITHER = OTHER % 3 - 1
    SDRPP = "audio_137100000Hz_04-05-06_03-02-2024.wav"

    def saved(self, path, right):
        wavfile.write(path, 48000, np.stack([self.LEFT, right], axis=1).astype("<i2"))
        return path

    @pytest.mark.parametrize(
        ("name", "right"),
        [
            ("x.wav", LEFT),
            ("baseband_100000000Hz_04-05-06_03-02-2024.wav", LEFT + DITHER),
            (SDRPP, LEFT + OTHER // 2),
            ("HDSDR_20240203_040506Z_8500kHz_AF.wav", LEFT + OTHER // 2),
            ("gqrx_20240203_040506_98500000.wav", LEFT + OTHER // 2),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_it_is_refused_unless_the_format_is_given(self, tmp_path, caplog, name, right):
        assert_refused(self.saved(tmp_path / name, right), "is audio.*baseband.*--format wav")
        assert opened(tmp_path / name, format="wav").length == 9000
        assert "seems to be audio" in caplog.text

    @pytest.mark.parametrize(
        ("name", "right", "warns"),
        [
            ("x.wav", 0 * LEFT, True),
            ("x.wav", -LEFT // 2, True),
            (SDRPP, OTHER, True),  # Its RAW mode gives I and Q.
            ("x.wav", OTHER + LEFT // 2, False),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_a_doubt_is_a_warning(self, tmp_path, caplog, name, right, warns):
        assert opened(self.saved(tmp_path / name, right)).length == 9000
        assert ("seems to be audio" in caplog.text) == warns

    @pytest.mark.parametrize("start", [12_345, 700_000, 2_990_000])
    def test_a_squelch_that_seldom_opens_does_not_hide_it(self, tmp_path, start):
        sound = np.zeros((3_000_000, 2), "<i2")
        sound[start : start + 1000] = self.LEFT[:1000, None]
        wavfile.write(tmp_path / "x.wav", 48000, sound)
        assert_refused(tmp_path / "x.wav", "is audio")

    def test_it_is_still_audio_as_sigmf(self, tmp_path):
        wav_to_sigmf(self.saved(tmp_path / "x.wav", self.LEFT), tmp_path / "y")
        assert_refused(tmp_path / "y.sigmf-meta", "is audio")

    def test_an_offset_that_both_channels_share_is_no_sound(self, tmp_path, caplog):
        wavfile.write(tmp_path / "x.wav", 48000, columns("<i2") // 1000 + 9000)
        opened(tmp_path / "x.wav", **TUNED)
        assert not caplog.records
