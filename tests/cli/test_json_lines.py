import json

import numpy as np
import pytest

from sfft_sdr.cli.json_lines import json_levels

SPREAD = np.random.default_rng(0).uniform(-400, 400, 5000)


@pytest.mark.parametrize(
    "levels", [SPREAD, SPREAD.astype(np.float32), SPREAD / 1e5, [], [-0.0, 0, -9.9996, 0.0005, 20]]
)
def test_levels_are_written_as_json_writes_them(levels):
    assert json_levels(np.array(levels)) == json.dumps(np.array(levels, float).round(3).tolist())


def test_no_levels_are_null():
    assert json.loads(json_levels(None)) is None
