import errno
import gc
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from sfft_sdr.drivers.pluto import PlutoDevice, connection
from sfft_sdr.drivers.pluto import device as driver
from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.source import SourceError
from support import pluto_bench
from support import pluto_model as radio
from support.pluto_bench import HEARD_HERE, HERE, THERE, N, hears, lines

standin, device = pluto_bench.standin, pluto_bench.device


def recovers(standin):
    """A new connection hears the truth, and leaves the radio as it was at first."""
    standin.restore()
    with closing(PlutoDevice(standin.uri)) as device:
        device.tune(HERE)
        heard = hears(device, HEARD_HERE)
    return heard and standin.model.settings == radio.AT_POWER_ON


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)


def test_short_reads_are_discarded_and_counted(device, standin):
    standin.short_reads = 2
    block = device.read(N)
    assert block.skipped >= block.discarded == N
    assert lines(block.pairs, HERE) == pytest.approx(HEARD_HERE, abs=0.1)
    standin.short_reads = 100
    with pytest.raises(LinkError, match="incomplete frames"):
        device.read(N)


@pytest.mark.parametrize("fault", ["stall", "drop"])
@pytest.mark.parametrize("action", [lambda d: d.read(N), lambda d: d.tune(THERE)])
def test_a_lost_link_is_reported_and_survived(device, standin, monkeypatch, fault, action):
    with monkeypatch.context() as patch:
        device.tune(replace(HERE, ppm=10))
        patch.setattr(connection, "TIMEOUT_S", 0.4)
        device.connection.stop_receiving()
        device.read(N)
        getattr(standin, fault)()
        with pytest.raises(LinkError, match=r"stopped answering.*check its cable"):
            action(device)
    device.close()
    assert recovers(standin)


def test_a_radio_without_samples_is_still_restored(device, standin):
    standin.read_error = errno.ETIMEDOUT
    with pytest.raises(LinkError, match="did not deliver samples"):
        device.read(N)
    device.close()
    assert standin.model.settings == radio.AT_POWER_ON


@pytest.mark.parametrize(
    ("key", "name"),
    [(radio.LO, "frequency"), (radio.RATE, "sample rate"), (radio.GAIN, "gain")],
)
def test_a_refused_setting_is_named_and_can_be_undone(device, standin, key, name):
    standin.refused = {key}
    with pytest.raises(SourceError, match=f"refused to set the {name} to") as refusal:
        device.tune(replace(THERE, sample_rate=30e6, gain=10))
    assert not isinstance(refusal.value, LinkError)
    standin.restore()
    device.tune(HERE)
    assert hears(device, HEARD_HERE)
    assert standin.model.settings[radio.FIR_ON] == 1


@pytest.mark.parametrize(
    ("key", "name"),
    [
        (radio.GAIN_MODE, "gain mode"),
        (radio.TX_LO_OFF, "power-down"),
        (radio.CALIBRATION, "calibration mode"),
        (radio.LOOPBACK, "loopback"),
        (radio.ADC_RATE, "FPGA decimator"),
    ],
)
def test_a_setting_that_the_radio_ignores_is_an_error(standin, key, name):
    standin.model.settings |= {radio.LOOPBACK: 1, radio.ADC_RATE: 8}
    standin.ignored = {key}
    with (
        pytest.raises(SourceError, match=f"{name} reads"),
        closing(PlutoDevice(f"{standin.uri},tx=off")) as device,
    ):
        device.tune(replace(HERE, gain=10))


def test_a_clock_correction_is_reported_as_it_reads_back(device, standin):
    standin.ignored = {radio.XO}
    assert device.tune(replace(HERE, ppm=10)).ppm == 0


@pytest.mark.parametrize("firmware", [32, 39])
def test_a_radio_in_use_is_left_alone(device, standin, firmware):
    standin.model.firmware = firmware
    device.read(N)
    standin.log.clear()
    with pytest.raises(LinkError, match="busy: close the other program"):
        PlutoDevice(standin.uri)
    assert not [command for command in standin.log if command.startswith("WRITE")]
    assert hears(device, HEARD_HERE)


def test_a_radio_that_a_program_on_it_holds_is_left_alone(standin):
    standin.busy = True
    with pytest.raises(LinkError, match="busy"):
        PlutoDevice(standin.uri)
    assert not [command for command in standin.log if command.startswith("WRITE")]


def test_a_program_that_came_later_keeps_its_tuning(device, standin):
    import adi

    other = adi.Pluto(standin.uri)
    try:
        other.rx_lo = 433_000_000
        other.rx()
        with pytest.raises(LinkError, match="busy"):
            device.read(N)
        device.close()
    finally:
        other.rx_destroy_buffer()
        del other
    settings = standin.model.settings
    assert (settings[radio.LO], settings[radio.TX_LO_OFF]) == (433_000_000, 0)
    assert recovers(standin)


def test_a_queue_that_another_program_left_is_set_again(device, standin):
    standin.model.kernel_buffers = 4
    device.read(N)
    assert standin.model.kernel_buffers == 32


def test_a_pluto_on_usb_that_may_not_be_opened(standin, monkeypatch):
    def context(uri):
        """libiio passes over such a device, and reports that there is none."""
        raise OSError(errno.ENXIO, "No such device or address")

    monkeypatch.setattr("iio.Context", context)
    with pytest.raises(LinkError, match="udev rule"):
        PlutoDevice("usb:")


def test_a_radio_that_becomes_busy(device, standin):
    standin.busy = True
    with pytest.raises(LinkError, match="busy"):
        device.read(N)
    device.close()
    assert recovers(standin)


def test_a_retune_by_another_program_is_noticed(device, standin):
    standin.model.write(radio.LO, "916000000")
    with pytest.raises(LinkError, match="another program changed the frequency"):
        device.read(N)
    device.tune(HERE)
    assert hears(device, HEARD_HERE)


@pytest.mark.parametrize("greeting", [b"HTTP/1.1 400 Bad Request\r\n\r\n", b"5\nhello\n"])
def test_a_wrong_greeting(standin, greeting):
    standin.greeting = greeting
    with pytest.raises(LinkError, match=r"no Pluto answers at .* address and port"):
        PlutoDevice(standin.uri)
    assert recovers(standin)


def test_another_kind_of_iio_device(standin, monkeypatch):
    xml = standin.model.xml().replace(radio.ADC, "thermometer")
    monkeypatch.setattr(standin.model, "xml", lambda: xml)
    with pytest.raises(SourceError, match="is not a Pluto"):
        PlutoDevice(standin.uri)


def test_a_range_that_is_not_numbers(standin, monkeypatch):
    texts = standin.model.texts

    def garbled():
        return {k: "[n/a]" if "rf_bandwidth_available" in k else v for k, v in texts().items()}

    monkeypatch.setattr(standin.model, "texts", garbled)
    with pytest.raises(SourceError, match="reports 'n/a' as rf_bandwidth_available"):
        PlutoDevice(standin.uri)


def test_interrupt_ends_a_read_and_the_radio_is_restored(device, standin):
    device.tune(replace(HERE, sample_rate=521e3))
    standin.on_command = lambda command: command.startswith("READBUF") and device.interrupt()
    for _ in range(2):
        with pytest.raises(LinkError):
            device.read(2**19)
    device.close()
    assert standin.model.settings == radio.AT_POWER_ON
    device.interrupt()
    with pytest.raises(LinkError, match="closed"):
        device.read(N)


@pytest.mark.skipif(sys.platform != "linux", reason="counts descriptors in /proc")
def test_200_openings_leak_nothing(standin, monkeypatch):
    monkeypatch.setattr(driver, "SETTLING_S", 0)
    gc.collect()
    threads, kept = set(threading.enumerate()), []
    descriptors = len(list(Path("/proc/self/fd").iterdir()))
    for _ in range(200):
        # Kept, so that it is `close` that lets go and not the garbage collector.
        kept.append(PlutoDevice(standin.uri))
        kept[-1].tune(replace(THERE, sample_rate=30.72e6))
        kept[-1].read(64)
        kept[-1].close()
    standin.wait_until_idle()
    for thread in set(threading.enumerate()) - threads:
        thread.join(5)
    assert set(threading.enumerate()) <= threads
    assert len(list(Path("/proc/self/fd").iterdir())) <= descriptors


def test_devices_that_nobody_closes_do_not_crash(standin):
    result = run_python(f"""
import gc
from sfft_sdr.drivers.pluto import PlutoDevice
for _ in range(3):
    device = None
    gc.collect()
    device = PlutoDevice({standin.uri!r})
    device.cycle = device
    device.tune(device.default_tuning)
    device.read(64)
""")
    assert (result.returncode, result.stderr) == (0, "")
    assert standin.model.settings == radio.AT_POWER_ON


@pytest.mark.parametrize(
    ("absence", "cause"),
    [
        ("sys.modules['adi'] = None", "needs pyadi-iio"),
        ("ctypes.util.find_library = lambda name: None", "libiio 0.x is missing"),
    ],
)
def test_a_missing_library_gives_the_install_command(standin, absence, cause):
    result = run_python(f"""
import ctypes.util, sys
{absence}
from sfft_sdr.drivers.pluto import PlutoDevice
PlutoDevice({standin.uri!r})
""")
    message = result.stderr.splitlines()[-1]
    assert "SourceError" in message
    assert cause in message
    assert 'pip install ".[pluto]"' in message
