"""The same samples, in every form that people save them in."""

import json
import shutil
import struct
import tarfile

import numpy as np
import pytest
import sigmf

from sfft_sdr.drivers import SourceError, SourceOptions, open_source
from sfft_sdr.sensing.loop import sense
from sfft_sdr.sensing.settings import Settings
from support.recording_files import (
    TUNED,
    assert_plays,
    assert_refused,
    chunk,
    columns,
    fmt,
    opened,
    request,
    riff,
    sigmf_pair,
    tar,
    written,
)

N, RATE, CENTER = 16384, 250_000, 433_920_000
_rng = np.random.default_rng(0)
_tones = np.exp(2j * np.pi * np.outer(np.arange(2 * N), [-61_000, 20_500]) / RATE) @ [0.05, 0.3]
IQ = _tones.view(float).reshape(-1, 2) + _rng.normal(0, 0.01, (2 * N, 2))
U8 = np.round(IQ * 127.5 + 127.5).astype("u1").tobytes()
I8 = np.round(IQ * 128).astype("i1").tobytes()
I16 = np.round(IQ * 2**15).astype("<i2").tobytes()
I32 = np.round(IQ * 2**31).astype("<i4").tobytes()
F32 = IQ.astype("<f4").tobytes()
AUXI = struct.pack("<16HI", *[2024, 3, 2, 5, 14, 9, 30, 0] * 2, CENTER) + bytes(128)
AUXI_XML = f'<?xml version="1.0"?><Definition RadioCenterFreq="{CENTER}"/>'.encode("utf-16-le")


def packed(values):
    return b"".join(int(value).to_bytes(3, "little", signed=True) for value in values.ravel())


def wav(data, *others, **fields):
    return riff(fmt(rate=RATE, **fields), *others, chunk(b"data", data))


def rf64(data, *, finished=True):
    rest = fmt(rate=RATE) + b"data\xff\xff\xff\xff" + data + chunk(b"LIST", bytes(600)) * finished
    sizes = (40 + len(rest), len(data), len(data) // 4) if finished else (0, 0, 0)
    return b"RF64\xff\xff\xff\xffWAVE" + chunk(b"ds64", struct.pack("<QQQI", *sizes, 0)) + rest


def meta(datatype, **fields):
    fields = {"datatype": datatype, "sample_rate": RATE} | fields
    capture = {"core:sample_start": 0, "core:frequency": CENTER}
    document = {"global": {f"core:{key}": fields[key] for key in fields}, "captures": [capture]}
    return json.dumps(document, ensure_ascii=False).encode()


PAIR = {"é a/é a.sigmf-meta": meta("ci16_le"), "é a/é a.sigmf-data": I16}
PCM_GUID = struct.pack("<HHI", 22, 24, 3) + bytes.fromhex("0100000000001000800000aa00389b71")
I24 = packed(np.round(IQ * 2**23))
FORMS = [
    {"g001_433.92M_250k.cu8": U8},
    {"G001_433.92M_250K.CS8": I8},
    {"clé de garage 433.92M 250k (1).cs16": I16},
    {"g001_433.92M_250k.cfile": F32},
    {"gqrx_20240305_140930_433920000_250000_fc.raw": F32},
    {"2024-02-03_04-05-06_250000SPS_433920000Hz.s8": I8},
    {"2024-02-03_04-05-06-250_250000SPS_433920000Hz.f32": F32},
    {"usrp_433.92M_250k.sc16": I16},
    {"2024-03-05-14-09-30_hackrf_433920000Hz_250000Sps.iq": I8},
    {"2024-03-05-14-09-30_rtlsdr_433920000Hz_250000Sps.iq": U8},
    {"20250305-140930_my hackrf_5MHz_AIRSPY_433920kHz_250kSps.iq": I16},
    {"20250305-140930_fob_HACKRF_433.92MHz_0.25MSps.iq": I8},
    {"20250305-140930_fob_HYDRASDR_433920kHz_250kSps.iq": I16},
    {"20250305-140930_fob_AIRSPYHF_433920kHz_250kSps.iq": F32},
    {"blade_433.92M_250k.sc16q11": np.round(IQ * 2048).astype("<i2").tobytes()},
    {"signed 433.92MHz.wav": wav(I8, bits=8)},
    {"usrp_433.92M_250k.fc64": IQ.tobytes()},
    {"name-f4.339200e+08-s2.500000e+05-t20240203040506.cfile": F32},
    {"sigdigger_20240203_040506Z_250000_433920000_float32_iq.raw": F32},
    {"HackRF_20240203_040506Z_433920kHz_IQ.wav": wav(U8, bits=8)},
    {"RTL-SDR-20191226_110143-433_920MHz-250KSps-1MHz.complex16s": I8},
    {"baseband_433920000Hz_14-09-30_05-03-2024.wav": wav(U8, bits=8)},
    {"SDRSharp_20170821_180000Z_433920000Hz_IQ.WAV": wav(I32, bits=32)},
    {"HDSDR_20140419_185856Z_433920kHz_RF.wav": wav(F32, encoding=3, bits=32)},
    {"20171127T104156Z_433920000_A_iq.wav": wav(I16[N:], chunk(b"data", I16[:N]))},
    {"auxi beats 100MHz.wav": wav(I16, chunk(b"auxi", AUXI))},
    {"console.wav": wav(I16, chunk(b"auxi", AUXI_XML))},
    {"other auxi 433.92MHz.wav": wav(I16, chunk(b"auxi", b"<?xml " * 20))},
    {"24 bits 433.92MHz.wav": wav(I24, bits=24)},
    {"extensible 433.92MHz.wav": wav(I24, encoding=0xFFFE, bits=24, extension=PCM_GUID)},
    {"rf64 433.92MHz.wav": rf64(I16)},
    {"killed rf64 433.92MHz.wav": rf64(I16, finished=False)},
    {"killed early 433.92MHz.wav": wav(b"") + I16},
    {"killed later 433.92MHz.wav": wav(U8[:N], bits=8) + U8[N:]},
    {"streamed 433.92MHz.wav": wav(b"")[:-4] + b"\xff" * 4 + I16},
    {"X.SIGMF-META": meta("cf32_be"), "X.sigmf-data": IQ.astype(">f4").tobytes()},
    {"x.sigmf-meta": meta("cu8", dataset="été.bin", trailing_bytes=6), "été.bin": U8 + b"footer"},
    {"nfd.sigmf-meta": meta("cu8", dataset="e\u0301.bin"), "é.bin": U8},
    {"été.bin": U8, "été.sigmf-meta": meta("cu8", dataset="été.bin")},
    {"É A.SIGMF": tar({"é a/._é a.sigmf-meta": b"\0"} | PAIR)},
]


def emitters(source):
    return [reading.emitters for reading, _ in sense(source, Settings(n=N, budget=0.25))]


@pytest.mark.parametrize("files", FORMS, ids=lambda files: next(iter(files)))
def test_every_form_gives_the_true_emitters_with_no_flags(tmp_path, caplog, files):
    paths = [written(tmp_path / name, content) for name, content in files.items()]
    source = open_source(str(paths[0]))
    assert source.length == 2 * N
    found = np.array(emitters(source))
    assert found.shape == (2, 2, 3)
    assert np.abs(found[..., 0] - CENTER - [-61_000, 20_500]).max() < 2
    assert np.abs(found[..., 2] - 20 * np.log10([0.05, 0.3])).max() < 0.2
    assert "--format" not in caplog.text
    assert ("its header says" in caplog.text) == paths[0].name.startswith(("killed", "streamed"))


def test_24_bit_values_are_exact(tmp_path):
    iq = columns("<i4") >> 8
    iq[0] = -(2**23), 2**23 - 1
    assert_plays(opened(written(tmp_path / "x.wav", wav(packed(iq), bits=24)), **TUNED), iq << 8)


def test_samples_that_spell_a_chunk_name_are_still_samples(tmp_path):
    content = wav(I16[:400]) + chunk(b"abcd", b"1234") + bytes(1000)
    assert opened(written(tmp_path / "x.wav", content)).length == 100 + 3 + 250


@pytest.mark.parametrize("tail", [chunk(b"LIST", bytes(999)), b"ID3\3" + bytes(999)], ids=len)
def test_a_tag_after_the_samples_is_not_read(tmp_path, tail):
    assert opened(written(tmp_path / "x.wav", wav(I16) + tail)).length == 2 * N


def test_swapping_i_and_q(tmp_path):
    iq = columns("<i2")
    path = written(tmp_path / "x.cs16", iq.tobytes())
    assert_plays(opened(path, swap_iq=True, **TUNED), iq[:, ::-1])
    with pytest.raises(SourceError, match=r"--swap-iq.*leave it out"):
        open_source("sim", SourceOptions(swap_iq=True))


@pytest.mark.parametrize(("datatype", "dtype"), [("rf32_be", ">f4"), ("ri8", "i1")])
def test_real_datatypes(tmp_path, caplog, datatype, dtype):
    path, iq = sigmf_pair(tmp_path, {"core:datatype": datatype}), columns(dtype)
    iq[:, 1] = 0
    written(path.with_suffix(".sigmf-data"), iq[:, 0].tobytes())
    assert_plays(opened(path), iq)
    assert "both sides" in caplog.text


@pytest.mark.parametrize(
    ("suffix", "dtype", "zero"), [("cf32", "<f4", 0), ("cs16", "<i2", 0), ("cu8", "u1", 128)]
)
@pytest.mark.parametrize("empty", [0, 1, None])
def test_real_samples_in_a_complex_type(tmp_path, caplog, suffix, dtype, zero, empty):
    iq = columns(dtype)
    iq[:, [] if empty is None else empty] = zero
    np.save(tmp_path / "x.npy", iq)
    for path in (written(tmp_path / f"x.{suffix}", iq.tobytes()), tmp_path / "x.npy"):
        caplog.clear()
        assert_plays(opened(path, **TUNED), iq)
        assert ("real-valued" in caplog.text) == (empty is not None)


@pytest.mark.parametrize(("name", "encoding"), [("été", "cp1252"), ("表ソ", "cp932")])
def test_a_code_page_is_named_as_the_cause(tmp_path, name, encoding):
    text = meta("ci16_le", dataset=f"{name}.bin").decode()
    path = written(tmp_path / f"{name}.sigmf-meta", text.encode(encoding))
    assert_refused(path, "encoding.*save the file as UTF-8")
    written(tmp_path / f"{name}.bin", columns("<i2").tobytes())
    assert_plays(opened(written(path, text.encode())), columns("<i2"))


class TestArchives:
    def test_one_from_the_sigmf_package_is_read_in_place(self, tmp_path, monkeypatch):
        data = written(tmp_path / "x.sigmf-data", columns("<i2").tobytes())
        recording = sigmf.SigMFFile(data_file=data, global_info={"core:datatype": "ci16_le"})
        recording.add_capture(0)
        recording.archive(tmp_path / "x.sigmf")
        data.unlink()
        monkeypatch.delattr(tarfile.TarFile, "extractfile")
        monkeypatch.delattr(shutil, "copyfileobj")
        assert_plays(opened(tmp_path / "x.sigmf", **TUNED), columns("<i2"))
        assert [path.name for path in tmp_path.iterdir()] == ["x.sigmf"]

    def test_a_cut_one_gives_what_is_there(self, tmp_path, caplog):
        content = tar(PAIR)
        path = written(tmp_path / "x.sigmf", content[: content.index(I16) + 4000])
        assert_plays(opened(path), np.frombuffer(I16[:4000], "<i2").reshape(-1, 2))
        assert "truncated" in caplog.text

    @pytest.mark.parametrize(
        ("content", "pattern"),
        [
            (b"\x1f\x8b\x08" + bytes(999), "damaged"),
            (I16, "not a tar file"),
            (tar({"x" * 70_000: b""}), "not a tar file"),
            (tar({"x.sigmf-data": I16}), "no .sigmf-meta"),
            (tar({"x.sigmf-meta": meta("cu8")}), "does not hold x.sigmf-data"),
            (tar(PAIR | {"y.sigmf-meta": b"{}"}), "2 recordings"),
            (tar(dict.fromkeys(map(str, range(1001)), b"")), "1000 entries"),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_refusals(self, tmp_path, content, pattern):
        assert_refused(written(tmp_path / "x.sigmf", content), pattern)


class TestWrongFormat:
    @pytest.mark.parametrize("amplitude", [0.01, 0.7, 0.99])
    def test_a_carrier_draws_no_warning(self, tmp_path, caplog, amplitude):
        parts = (amplitude * np.exp(0.0775j * np.arange(N))).view(float)
        opened(written(tmp_path / "x.cs8", np.round(128 * parts).astype("i1").tobytes()), **TUNED)
        assert not caplog.records

    @pytest.mark.parametrize("amplitude", [0.03, 0.25, 0.6, 0.95])
    @pytest.mark.parametrize(
        ("zero", "factor"),
        [(128, 1), (0, 1), (128, 256), (127.5, 256), (127.5, 257), (127.4, 32767 / 128), (0, 128)],
    )
    def test_bytes_in_16_bits_draw_no_warning(self, tmp_path, caplog, amplitude, zero, factor):
        for signal in (IQ / 0.38, np.random.default_rng(1).normal(0, 0.3, IQ.shape)):
            codes = np.round(127.5 + 127.5 * amplitude * signal).clip(0, 255)
            content = ((codes - zero) * factor).astype("<i2").tobytes()
            opened(written(tmp_path / "x.cs16", content), **TUNED)
        assert not caplog.records

    @pytest.mark.parametrize("amplitude", [0.01, 0.1, 0.3, 0.5, 0.7, 0.95, 1.2])
    @pytest.mark.parametrize("noise", [0.01, 0.1, 0.4])
    @pytest.mark.parametrize("dtype", ["u1", "i1"])
    def test_the_sign_of_an_8_bit_wav(self, tmp_path, caplog, amplitude, noise, dtype):
        parts = (amplitude * np.exp(0.775j * np.arange(N))).view(float).reshape(-1, 2)
        parts = parts + np.random.default_rng(1).normal(0, noise, parts.shape)
        iq = (np.floor(128 * parts).clip(-128, 127) + 128 * (dtype == "u1")).astype(dtype)
        assert_plays(opened(written(tmp_path / "x.wav", wav(iq.tobytes(), bits=8)), **TUNED), iq)
        assert ("signed bytes" in caplog.text) == (dtype == "i1")

    def test_a_wrong_extension_is_pointed_out_and_obeyed(self, tmp_path, caplog):
        source = opened(written(tmp_path / "x.cs8", U8), **TUNED)
        assert "try --format cu8" in caplog.text
        assert_plays(source, np.frombuffer(U8, "i1").reshape(-1, 2))

    @pytest.mark.parametrize("filler", [np.nan, np.inf, 1e38, 0])
    def test_unrequested_values_change_no_capture(self, tmp_path, filler):
        spoilt, wanted = np.full_like(IQ, filler, "<f4"), request(100)
        spoilt[:100] = IQ[:100]
        source = opened(written(tmp_path / "x.cf32", spoilt.tobytes()), **TUNED)
        samples = source.next_frame(wanted).capture(wanted).samples
        assert np.array_equal(samples, np.frombuffer(F32, "<c8")[wanted.positions])
