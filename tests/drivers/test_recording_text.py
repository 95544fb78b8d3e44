"""Samples in text or described by XML, laid out as bladeRF-cli, Qt-DAB and R&S write them."""

import gzip
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.drivers.source import SourceError
from support.recording_files import (
    TUNED,
    assert_plays,
    assert_refused,
    columns,
    opened,
    request,
    tar,
    written,
)

I12 = columns("<i2") >> 4


def lines(form):
    return "".join(form.format(*pair) for pair in I12).encode()


def uff(data, container="int16", bits=16, ordering="LSB", order="IQ", offset=None):
    channels = "".join(f'<Channel Value="{name}"/>' for name in order)
    stated = f'Offset="{offset}"' if offset else ""
    header = f"""<?xml version="1.0" encoding="utf-8"?>
<SDR><Time Unit="UTC" Value="2023-01-02 03:04:05"/><Sample><Samplerate Unit="Hz" Value="2048000"/>
<Channels Bits="{bits}" Container="{container}" Ordering="{ordering}">{channels}</Channels></Sample>
<Datablocks><Datablock Count="2000" Number="1" Unit="Channel" {stated}>
<Frequency Value="227360" Unit="KHz"/></Datablock></Datablocks></SDR>
"""
    return header.encode().ljust(offset or 5000, b"\0") + data


def iq_tar(data, **fields):
    fields = {"Clock": "3.2e+007", "Format": "complex", "DataType": "float32"} | fields
    text = "".join(f"<{tag}>{value}</{tag}>" for tag, value in fields.items())
    text += '<UserData><A><CenterFrequency unit="Hz">4e+009</CenterFrequency></A></UserData>'
    text = f"<RS_IQ_TAR_FileFormat>{text}<DataFilename>a.1ch</DataFilename></RS_IQ_TAR_FileFormat>"
    return tar({"a.1ch": data, "a.xml": text.encode(), "view.xslt": b"<a/>"})


class TestBladeRf:
    @pytest.mark.parametrize("name", ["sc16q11", "SC16_Q11"])
    def test_its_binary_has_a_full_scale_of_2048(self, tmp_path, name):
        source = opened(written(tmp_path / "x.bin", I12.tobytes()), format=name, **TUNED)
        assert source.next_frame(request(8)).rails == (-1, 2047 / 2048)
        assert_plays(opened(tmp_path / "x.bin", format=name, **TUNED), I12 << 4)

    @pytest.mark.parametrize(
        "form", ["{}, {}\n", "{:e} {:.1f}\n", "{},{}\r\n", "{};{};\r", '"{}"\t"{}"\n\n']
    )
    @pytest.mark.parametrize("head", [b"", b"\xef\xbb\xbf", b"I,Q\n"])
    @pytest.mark.parametrize(
        ("name", "flag"), [("x.csv", None), ("x", None), ("x.dat", "ci16"), ("x.dat", "csv")]
    )
    def test_its_csv(self, tmp_path, form, head, name, flag):
        path = written(tmp_path / name, head + lines(form))
        assert_plays(opened(path, format=flag, **TUNED), I12 << 4)

    def test_a_csv_that_breaks_off(self, tmp_path, caplog):
        path = written(tmp_path / "x.csv", lines("{}, {}\n") + b"-12, -")
        assert_plays(opened(path, **TUNED), I12 << 4)
        assert "truncated" in caplog.text


@pytest.mark.parametrize("name", ["x", "x.csv", "x.bin", "x.cu8", "x.wav", "x.npy", "x.sdriq"])
@pytest.mark.parametrize(
    ("content", "pattern"),
    [
        (b"1, 2\n3, 4, 5, 6\n", "line 2"),
        (b"1, 2\n3,\n5, 6\n", "line 2"),
        (b"1, 2\n#N/A, 4\n", "line 2"),
        (b"Q,I\n1,2\n", "line 1"),
        (b"0.001,0.5\n", "12-bit integers"),
        (b"1, 3000\n", "12-bit integers"),
        (b"-1," * 999, "is text"),
        ("Zoé's notes\n".encode("cp1252"), "is text"),
        ("周波数と電力\n".encode(), "is text"),
        (b'{"rate": 2, "gain": null}', "is JSON"),
        ("1, 2\n".encode("utf-16"), "UTF-16"),
        (b'<?xml version="1.0"?><a/>', "is XML"),
        (b"<html><body>Not found</body></html>", "is XML"),
        (json.dumps({"samples": I12.tolist()}).encode(), "is JSON"),
        (json.dumps(I12.tolist()).encode(), "is JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_text_is_named_and_no_format_is_advised(tmp_path, name, content, pattern):
    for flag in (None, "cu8"):
        assert_refused(
            written(tmp_path / name, content), f"^(?!.*--format).*{pattern}", format=flag
        )


@pytest.mark.parametrize("streams", [[{"name": "a"}, {"name": "b"}], [["a", "0"], ["b", "0"]]])
def test_a_collection_names_its_recordings(tmp_path, streams):
    content = json.dumps({"collection": {"core:streams": streams}}).encode()
    assert_refused(written(tmp_path / "x.sigmf-collection", content), "open one of a, b$")


class TestDab:
    @pytest.mark.parametrize(
        ("content", "truth"),
        [
            (uff(columns("u1").tobytes(), "uint8", 8, "N/A", offset=2048), columns("u1")),
            (uff(columns("i1").tobytes(), "int8", 8), columns("i1")),
            (uff(I12.tobytes(), bits=12), I12 << 4),
            (uff(columns("<i2").tobytes(), ordering="N/A"), columns("<i2")),
            (uff(columns(">i2").tobytes(), ordering="MSB"), columns(">i2")),
            (uff(columns("<i2").tobytes(), order="QI"), columns("<i2")[:, ::-1]),
            (uff(I12[:, 0].tobytes(), order="I"), I12 * np.int16([1, 0])),
            (uff(columns("<f4").tobytes(), "float32", 32), columns("<f4")),
            (
                uff(
                    np.pad(I12[..., None].view("u1"), [(0, 0), (0, 0), (1, 0)]).tobytes(),
                    "int24",
                    24,
                ),
                I12,
            ),
        ],
        ids=range(9),
    )
    @pytest.mark.parametrize("name", ["x.uff", "x.xml", "x.raw"])
    def test_each_container(self, tmp_path, name, content, truth):
        source = opened(written(tmp_path / name, content))
        assert (source.center_hz, source.sample_rate) == (227.36e6, 2.048e6)
        assert source.time_at(0) == datetime(2023, 1, 2, 3, 4, 5, tzinfo=UTC)
        assert_plays(source, truth)

    def test_the_flags_never_make_samples_of_the_header(self, tmp_path):
        path = written(tmp_path / "x.uff", uff(I12.tobytes(), order="QI"))
        assert_plays(opened(path, swap_iq=True), I12)
        assert_plays(opened(path, format="ci16_be"), I12.view(">i2"))

    def test_an_unknown_container_is_named(self, tmp_path):
        assert_refused(
            written(tmp_path / "x.uff", uff(bytes(99), "int12")), "'int12'.*not supported"
        )


class TestIqTar:
    @pytest.mark.parametrize("dtype", ["<f4", "<f8", "i1", "<i2", "<i4"])
    def test_each_type_is_scaled_to_volts(self, tmp_path, dtype):
        iq = columns(dtype)
        volts = 1 if iq.dtype.kind == "f" else -1 / np.iinfo(dtype).min
        content = iq_tar(iq.tobytes(), DataType=iq.dtype.name, ScalingFactor=volts)
        for name, pack in (("x.iq.tar", bytes), ("x.iq.tar.gz", gzip.compress)):
            source = opened(written(tmp_path / name, pack(content)))
            assert (source.center_hz, source.sample_rate) == (4e9, 32e6)
            assert_plays(source, iq)

    def test_integers_clip_at_the_end_of_their_type_at_any_scale(self, tmp_path):
        content = iq_tar(I12.tobytes(), DataType="int16", ScalingFactor=0.25)
        frame = opened(written(tmp_path / "x.iq.tar", content)).next_frame(request(1000))
        assert frame.rails == (-8192, 8191.75)
        assert np.array_equal(frame.whole(), I12 @ [0.25, 0.25j])

    @pytest.mark.parametrize(
        ("fields", "pattern"),
        [
            ({"Format": "polar"}, "'polar'"),
            ({"NumberOfChannels": 2}, "2 channels"),
            ({"ScalingFactor": 0}, "ScalingFactor"),
            ({"Clock": "fast"}, "'fast'.*--rate"),
            ({"Name": "<"}, "XML.*not well-formed"),
        ],
    )
    def test_refusals(self, tmp_path, fields, pattern):
        assert_refused(written(tmp_path / "x.iq.tar", iq_tar(bytes(80), **fields)), pattern)


@pytest.mark.parametrize(
    ("name", "content"),
    [("x.uff", uff(bytes(99))), ("x.tar", iq_tar(bytes(99))), ("x.csv", lines("{}, {}\n"))],
    ids=["uff", "tar", "csv"],
)
@given(damage=st.dictionaries(st.integers(0, 1900), st.integers(0, 255), max_size=4))
def test_damage_gives_samples_or_a_message(tmp_path_factory, name, content, damage):
    changed = bytes(damage.get(position, byte) for position, byte in enumerate(content))
    try:
        source = opened(written(tmp_path_factory.mktemp("x") / name, changed), **TUNED)
    except SourceError:
        return
    assert source.next_frame(request(1)).whole().shape == (1,)
