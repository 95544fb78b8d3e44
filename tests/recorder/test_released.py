"""released.zip is never made again: it stands for the sparse recordings that users have.

Release 0.1.0 chose a *split* of the budget for each frame. It made these files with
``record --sparse``, from a few 8-bit frames of made-up bands, and each is named after the split of
its frames. Beside each lie the status and the emitters that its own ``scan --json`` gave last.
"""

import json
import zipfile
from pathlib import Path

import pytest

ARCHIVE = zipfile.Path(Path(__file__).with_name("released.zip"))
NAMES = [each.stem for each in ARCHIVE.iterdir() if each.suffix == ".sfft"]


@pytest.fixture
def path(name, tmp_path):
    (tmp_path / "old.sfft").write_bytes((ARCHIVE / f"{name}.sfft").read_bytes())
    return tmp_path / "old.sfft"


@pytest.mark.parametrize("name", NAMES)
def test_it_replays_with_the_same_transmitters(scan, name, path):
    then, now = json.loads((ARCHIVE / f"{name}.json").read_text()), scan(path)[-1]
    bin_hz = now["sample_rate"] / now["n"]
    if name == "full":  # Its channels all have -33 dBFS. Release 0.1.0 also listed two skirts.
        then["emitters"] = [each for each in then["emitters"] if each["power_dbfs"] > -60]
    assert len(now["emitters"]) == len(then["emitters"]) > 0
    for found, was in zip(now["emitters"], then["emitters"], strict=True):
        reach = max(was["bandwidth_hz"], found["bandwidth_hz"]) / 4 + bin_hz
        assert found["frequency_hz"] == pytest.approx(was["frequency_hz"], abs=reach)
        assert found["power_dbfs"] == pytest.approx(was["power_dbfs"], abs=2)


@pytest.mark.parametrize("name", ["sparse-dsfft", "mixed", "packed"])
def test_a_sparse_copy_of_it_replays_alike(cli, scan, path, tmp_path):
    assert cli("record", path, tmp_path / "copy", "--sparse")[0] == 0
    assert scan(tmp_path / "copy") == scan(path)
