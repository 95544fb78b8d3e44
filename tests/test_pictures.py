"""The script that draws the manual's pictures of sensing."""

import runpy

from sfft_sdr.drivers.simulator import spells
from support import ROOT


def test_the_pictures_of_sensing_show_the_request_and_every_transmission():
    script = runpy.run_path(str(ROOT / "docs" / "tools" / "draw_sensing.py"))
    assert "of its 65536 samples" in script["draw_samples"]().axes[0].get_title("left")
    sent = spells(script["SCENE"], script["FRAMES"] * 65536 / script["RATE"])
    assert len(script["draw_events"]().axes[0].patches) == len(sent)
