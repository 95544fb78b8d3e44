from dataclasses import replace

from sfft_sdr.cli.plain_text import frame_text
from sfft_sdr.sensing.reading import Artefact
from support.known_band import sense_band


def test_artefacts_and_a_reason_are_told_apart_from_the_rows(tmp_path):
    reading, _ = sense_band(tmp_path, block=False)
    dc, image = Artefact("dc", 100e6, 50, -40), Artefact("image", 99.5e6, 50, -70)
    plain = frame_text(reading, None).splitlines()
    lines = frame_text(replace(reading, reason="packet", artefacts=[image, dc]), None).splitlines()
    assert lines[2:4] == [
        "incomplete because a packet was seen, but its band could not be found",
        "artefacts: DC spike -40.0 dBFS, mirror image -70.0 dBFS at 99.500000 MHz",
    ]
    assert lines[4:] == plain[2:]
    many = replace(reading, artefacts=[image, image._replace(power_dbfs=-60)])
    assert "artefacts: 2 mirror images of up to -60.0 dBFS" in frame_text(many, None)
