"""No sample of a recording is left out, however its length relates to the frame."""

import numpy as np

import sfft_sdr


def noise(path, samples):
    np.random.default_rng(0).integers(120, 136, 2 * samples, np.uint8).tofile(path)
    return path


def test_the_default_frame_shrinks_only_where_the_usual_one_does_not_fit(tmp_path):
    for samples, n in ((65_535, 8192), (65_536, 65_536), (3000, 2048)):
        with sfft_sdr.open_source(noise(tmp_path / "x.cu8", samples), rate=1e6) as source:
            assert next(sfft_sdr.sense(source)).frame.n == n
