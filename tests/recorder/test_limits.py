"""What SigMF that we write says of the samples' type and of the ADC's limits."""

import json

import numpy as np
import pytest
import sigmf

N = 4096
TUNED = ("-s", "1M", "-f", "100M", "-n", N)
_NOISE = np.random.default_rng(0).normal(0, 0.01, 4 * N)
LOUD = 1.1 * np.exp(0.775j * np.arange(2 * N)).view(float) + _NOISE


def test_a_replay_of_12_bits_sees_the_same_clipping(cli, tmp_path):
    codes = np.round(2048 * LOUD).clip(-2048, 2047)
    codes.astype("<i2").tofile(source := tmp_path / "in.sc16q11")
    assert cli("record", source, tmp_path / "out", *TUNED)[0] == 0
    sigmf.fromfile(tmp_path / "out").validate()
    first, replay = (
        [
            json.loads(line)["clipped"]
            for line in cli("scan", each, *TUNED, "--json")[1].splitlines()
        ]
        for each in (source, tmp_path / "out")
    )
    assert first == replay == pytest.approx([np.isin(codes, (-2048, 2047)).mean()] * 2, abs=0.04)


@pytest.mark.parametrize(
    ("datatype", "dtype"), [("ci8", "i1"), ("ci16_be", ">i2"), ("rf32_le", "<f4")]
)
@pytest.mark.parametrize("flags", [(), ("--seconds", 1, "--level-offset", 3)], ids=len)
def test_events_state_the_datatype_of_the_recording(cli, tmp_path, datatype, dtype, flags):
    (50 * LOUD).astype(dtype).tofile(source := tmp_path / "in.bin")
    events = tmp_path / "events.sigmf-meta"
    assert cli("scan", source, "--format", datatype, *TUNED, *flags, "--events", events)[0] == 0
    assert json.loads(events.read_text())["global"]["core:datatype"] == datatype
