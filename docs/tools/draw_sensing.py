"""Draw the two pictures of docs/sensing.md: ``python docs/tools/draw_sensing.py``."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sfft_sdr.bench.sensing.scores import default_sensor, listen
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.simulator import FM, FSK, Block, Bursts, Carrier, Receiver, Scene, Simulator

IMAGES = Path(__file__).parent.parent / "images"
RATE, FRAMES = 2.4e6, 24
SENSOR = default_sensor(RATE)
SCENE = Scene(
    receiver=Receiver(center_hz=0, sample_rate=RATE, noise_dbfs=-50),
    emitters=(
        Carrier(frequency_hz=-950e3, power_dbfs=-55),
        FM(frequency_hz=-600e3, power_dbfs=-40, audio_hz=15e3, deviation_hz=75e3),
        FSK(
            frequency_hz=-200e3,
            power_dbfs=-35,
            symbol_rate=40e3,
            deviation_hz=15e3,
            bursts=Bursts(period_s=0.16, duration_s=0.004, edge=0.02),
        ),
        FM(
            frequency_hz=100e3,
            power_dbfs=-50,
            audio_hz=3e3,
            deviation_hz=2.5e3,
            bursts=Bursts(period_s=0.65, duration_s=0.3, edge=0.01),
        ),
        Block(
            frequency_hz=450e3,
            power_dbfs=-35,
            bandwidth_hz=250e3,
            bursts=Bursts(period_s=0.21, duration_s=0.012, edge=0.01),
        ),
        Block(frequency_hz=900e3, power_dbfs=-58, bandwidth_hz=200e3),
    ),
)
_CELLS, _AVERAGES = 512, 8
_MARGIN_KHZ, _MARGIN_MS = 12, 3


def draw_samples() -> Figure:
    n, (*sets, segment) = SENSOR.n, SENSOR.request.stages
    parts = {"Sample sets": (tuple(sets), "#0072b2"), "Segment": ((segment,), "#009e73")}
    figure = Figure((9, 3.2), layout="constrained")
    whole, detail = figure.subplots(2)
    start = (n - segment.size) // 2 - 900
    for row, (stages, colour) in enumerate(parts.values()):
        at = Request(n, stages).distinct
        whole.vlines(at, row - 0.35, row + 0.35, colour, lw=0.08)
        detail.vlines(at, row - 0.35, row + 0.35, colour, lw=0.5)
    for axes, limits in (whole, (0, n)), (detail, (start, start + 1100)):
        axes.set(xlim=limits, ylim=(1.6, -0.6), yticks=[0, 1], yticklabels=list(parts))
    whole.axvspan(*detail.get_xlim(), fill=False, edgecolor="black")
    read = SENSOR.request.distinct.size
    whole.set_title(f"Every frame: {read} of its {n} samples are read", loc="left")
    detail.set_title("The boxed part, with one stroke for each sample that is read", loc="left")
    detail.set_xlabel("Sample number")
    return figure


def draw_events() -> Figure:
    samples = Simulator(SCENE).samples_at(np.arange(FRAMES * SENSOR.n))
    window = np.hanning(_CELLS)
    spectra = np.fft.fft(samples.reshape(-1, _AVERAGES, _CELLS) * window / window.sum())
    levels = 10 * np.log10(np.fft.fftshift(np.mean(abs(spectra) ** 2, axis=1), 1))
    figure = Figure((9, 4.2), layout="constrained")
    axes = figure.subplots()
    extent = -RATE / 2e3, RATE / 2e3, samples.size / RATE * 1e3, 0
    image = axes.imshow(levels, "Greys", aspect="auto", extent=extent, vmin=-78, vmax=-48)
    for event in listen(SCENE, FRAMES).events:
        width = event.bandwidth_hz / 1e3 + 2 * _MARGIN_KHZ
        length = (event.end_s - event.start_s) * 1e3 + 2 * _MARGIN_MS
        corner = event.frequency_hz / 1e3 - width / 2, event.start_s * 1e3 - _MARGIN_MS
        axes.add_patch(Rectangle(corner, width, length, fill=False, edgecolor="#d55e00"))
    axes.set(xlabel="Offset from the centre (kHz)", ylabel="Time (ms)")
    axes.set_title("A box just around each event, over a spectrogram of all samples", loc="left")
    figure.colorbar(image, label="dBFS", pad=0.01)
    return figure


if __name__ == "__main__":
    draw_samples().savefig(IMAGES / "sensing-samples.png", dpi=110)
    draw_events().savefig(IMAGES / "sensing-events.png", dpi=110)
