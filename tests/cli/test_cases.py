"""Files in the forms of other programs, against the results that are listed with them."""

import json

import pytest

from support import CASES


def cases():
    lists = sorted(CASES.parent.glob("*cases/cases.json"))
    if not lists:
        reason = "the files are not in ../shared/cases"
        return [pytest.param(None, None, marks=pytest.mark.skip(reason=reason))]
    listed = ((path.parent, case) for path in lists for case in json.loads(path.read_text()))
    return [pytest.param(folder, case, id=case["file"]) for folder, case in listed]


@pytest.mark.parametrize(("folder", "case"), cases())
def test_each_gives_its_tone_or_is_called_audio(cli, folder, case):
    status, out, err = cli("scan", folder / case["file"], *case["flags"], "--json")
    if case["tone_hz"] is None:
        assert (status, out) == (1, "")
        assert "is audio" in err
        return
    assert (status, "try --format" in err) == (0, False)
    is_real = case["what"].startswith("real samples")
    assert ("real-valued" in err) == is_real
    tones = [-case["tone_hz"], case["tone_hz"]] if is_real else [case["tone_hz"]]
    error_hz = 0.01 * json.loads(out.splitlines()[0])["sample_rate"] / 4096
    frames = [json.loads(line)["emitters"] for line in out.splitlines()]
    assert len(frames) >= 3
    for emitters in frames:
        assert [each["frequency_hz"] for each in emitters] == pytest.approx(tones, abs=error_hz)
        assert emitters[-1]["power_dbfs"] == pytest.approx(-18 if is_real else -12, abs=0.5)
