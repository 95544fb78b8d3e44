"""Known tones through a Pluto's digital loopback, recovered by the sparse FFT."""

from contextlib import closing

from sfft_sdr.common.units import format_hz
from sfft_sdr.common.wording import counted, percent
from sfft_sdr.doctor.report import Finding, Verdict
from sfft_sdr.drivers.pluto import PlutoDevice
from sfft_sdr.drivers.pluto.loopback import loopback_frame
from sfft_sdr.drivers.samples import MemoryFrame
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.reading import Emitter, Reading
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings

_N = 1 << 16
_TONES_DBFS = {-9001: -12.0, 2503: -18.0, 12007: -30.0}
"""By bin. None mirrors another, so that swapped I and Q show; all lie where filters are flat."""
_LEVEL_TOLERANCE_DB = 3.0
"""For the gain of the transceiver's digital filters. An estimate."""
_STRAY_DBFS = -50.0


def check_loopback(uri: str) -> Finding:
    """Raises `SourceError` if the radio cannot be opened, made safe, or restored."""
    with closing(PlutoDevice(f"{uri},tx=off")) as device:
        rate = device.tune(device.default_tuning).sample_rate
        pairs = loopback_frame(device, _N, _TONES_DBFS)
        facts = device.connection.facts
    radio = f"{facts.get('hw_model', 'unknown model')}, firmware {facts.get('fw_version', '?')}"
    info = FrameInfo(index=0, start_sample=0, n=_N, center_hz=0, sample_rate=rate, dc_spike=True)
    sensor = Sensor(Settings(n=_N).completed(rate))
    return _judge(sensor.read(MemoryFrame(info, pairs, device.sample_format)), radio)


def _judge(reading: Reading, radio: str) -> Finding:
    bin_hz, lines, recovered = reading.frame.bin_hz, [radio], []
    for f, level in _TONES_DBFS.items():
        near = (each for each in reading.emitters if abs(each.frequency_hz / bin_hz - f) <= 1)
        found: Emitter | None = next(near, None)
        if found and abs(found.power_dbfs - level) <= _LEVEL_TOLERANCE_DB:
            recovered.append(found)
        outcome = f"read at {found.power_dbfs:.1f} dBFS" if found else "not found"
        lines.append(f"{format_hz(f * bin_hz)} from the centre, sent at {level:g} dBFS: {outcome}")
    strays = sum(e.power_dbfs > _STRAY_DBFS and e not in recovered for e in reading.emitters)
    heading = (
        f"{len(recovered)} of {len(_TONES_DBFS)} tones recovered from "
        f"{percent(reading.share_sampled)} of the samples, {counted(strays, 'other signal')}"
    )
    if len(recovered) == len(_TONES_DBFS) and not strays:
        return Finding(Verdict.OK, "loopback", "\n".join([heading, *lines]))
    remedy = "restart the radio and try again; if it fails again, please report this as a bug"
    return Finding(Verdict.FAIL, "loopback", "\n".join([heading, *lines, remedy]))
