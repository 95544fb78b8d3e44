"""A sweep as rtl_power's CSV, as JSON and in words. docs/sweep.md promises the first two."""

import json
import math
from collections.abc import Iterator

import numpy as np

from sfft_sdr.common.units import format_level
from sfft_sdr.common.wording import counted, percent, printable
from sfft_sdr.drivers.offsets import Offsets
from sfft_sdr.sweep.average import Sweep


def csv_lines(
    sweep: Sweep, *, epoch_label: str | None = None, linear: bool = False
) -> Iterator[str]:
    """With `epoch_label`, Unix time and that label take the place of the date and the time."""
    grid, stamp = sweep.grid, f"{sweep.started:%Y-%m-%d, %H:%M:%S}"
    if epoch_label is not None:
        stamp = f"{int(sweep.started.timestamp())}, {printable(epoch_label).replace(',', ' ')}"
    values = 10 ** (sweep.level_db / 10) if linear else sweep.level_db
    form = "{:.5g}" if linear else "{:.2f}"
    width = _line_width(grid.size, sweep.hops)
    for start in range(0, grid.size, width):
        low = grid.low_hz + start * grid.step_hz
        levels = ", ".join(map(form.format, values[start : start + width].tolist()))
        high = low + width * grid.step_hz
        yield f"{stamp}, {low}, {high}, {grid.step_hz:.2f}, {sweep.samples_used}, {levels}\n"


def _line_width(bins: int, hops: int) -> int:
    """The nearest to a line per hop that makes all lines equally long, as table readers need."""
    small = np.arange(1, math.isqrt(bins) + 1)
    small = small[bins % small == 0]
    widths = np.concatenate([small, bins // small])
    return int(widths[np.abs(np.log(widths * hops / bins)).argmin()])


def json_line(number: int, sweep: Sweep) -> str:
    floor, noise = _medians(sweep)
    emitters = [emitter._asdict() for emitter in sweep.emitters]
    fields = {
        "sweep": number,
        "time": sweep.started.isoformat(timespec="seconds"),
        "low_hz": sweep.grid.low_hz,
        "high_hz": sweep.grid.high_hz,
        "hops": sweep.hops,
        "passes": sweep.passes,
        "incomplete": sweep.incomplete,
        "clipped": sweep.clipped,
        "gain": sweep.gain,
        "floor_dbfs": floor,
        "noise_dbfs": noise,
        "emitters": emitters,
        **Offsets(sweep.frequency_offset_hz, sweep.level_offset_db).fields(),
    }
    if (offset := sweep.level_offset_db) is not None:
        fields["floor_db"] = floor + offset
        fields["noise_db"] = None if noise is None else noise + offset
        for emitter in emitters:
            emitter["power_db"] = emitter["power_dbfs"] + offset
    return json.dumps(fields, allow_nan=False)


def summary(sweep: Sweep) -> str:
    """One line for people, in the window and the terminal alike."""
    floor, noise = _medians(sweep)
    parts = [
        f"{sweep.started:%H:%M:%S}: {counted(len(sweep.emitters), 'emitter')}",
        f"threshold {format_level(floor, sweep.level_offset_db)}"
        if noise is None
        else f"noise {format_level(noise, sweep.level_offset_db)} a bin",
        f"{counted(sweep.hops * sweep.passes, 'frame')} over {counted(sweep.hops, 'hop')}",
        *gain_words(sweep),
    ]
    if sweep.incomplete:
        parts.append(f"{sweep.incomplete} incomplete")
    if sweep.clipped:
        parts.append(f"up to {percent(sweep.clipped)} clipping: lower the gain")
    return ", ".join(parts)


def gain_words(sweep: Sweep) -> list[str]:
    if sweep.gain is None:
        return []
    return ["automatic gain" if sweep.gain == "auto" else f"gain {sweep.gain:g} dB"]


def _medians(sweep: Sweep) -> tuple[float, float | None]:
    """The detection threshold and the noise over the whole range, in dBFS."""
    noise = None if sweep.noise_dbfs is None else float(np.median(sweep.noise_dbfs))
    return float(np.median(sweep.floor_dbfs)), noise
