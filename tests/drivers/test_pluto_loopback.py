import signal
import threading

import pytest

from sfft_sdr.drivers.pluto import PlutoDevice
from sfft_sdr.drivers.pluto.loopback import loopback_frame
from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.source import SourceError
from support import pluto_bench
from support import pluto_model as radio
from support.pluto_bench import HEARD_HERE, HERE, N, hears, lines

standin, device = pluto_bench.standin, pluto_bench.device
TONES = {-500: -20, 1000: -40}


@pytest.mark.parametrize(("interpolation", "firmware"), [(1, 39), (8, 39), (1, 29)])
def test_tones_come_back_with_the_transmitter_muted(device, standin, interpolation, firmware):
    standin.model.firmware = firmware
    standin.model.settings[radio.DAC_RATE] = interpolation
    before = dict(standin.model.settings)
    heard = lines(loopback_frame(device, N, TONES), HERE)
    assert heard == pytest.approx({914.5e6: -20, 916e6: -40}, abs=0.1)
    (sent,) = standin.model.transmissions
    assert (sent[radio.TX_GAIN], sent[radio.TX_LO_OFF], sent[radio.LOOPBACK]) == (-89.75, 1, 1)
    assert standin.model.settings == before
    assert standin.model.waveform is None
    assert hears(device, HEARD_HERE)


@pytest.mark.parametrize("fault", ["refused", "ignored"])
@pytest.mark.parametrize("key", [radio.TX_GAIN, radio.LOOPBACK])
def test_nothing_is_sent_unless_the_radio_confirms(device, standin, fault, key):
    before = dict(standin.model.settings)
    setattr(standin, fault, {key})
    with pytest.raises(SourceError, match=r"transmit gain|loopback"):
        loopback_frame(device, N, TONES)
    assert not [c for c in standin.log if c.startswith((f"OPEN {radio.DAC}", "WRITEBUF"))]
    assert standin.model.settings == before


@pytest.mark.parametrize("moment", ["WRITEBUF", "READBUF", f"WRITE {radio.DDS[1]} = 1"])
def test_ctrl_c_restores_the_radio(device, standin, moment):
    def press(command):
        if command.startswith(moment):
            standin.on_command = lambda command: None
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    before = dict(standin.model.settings)
    standin.on_command = press
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            loopback_frame(device, N, TONES)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert standin.model.settings == before
    assert standin.model.waveform is None


def test_a_failed_read_restores_the_radio(device, standin):
    before = dict(standin.model.settings)
    standin.short_reads = 100
    with pytest.raises(LinkError, match="incomplete"):
        loopback_frame(device, N, TONES)
    assert standin.model.settings == before
    assert standin.model.waveform is None


def test_a_lost_link_leaves_it_muted_until_the_next_connection(standin):
    device = PlutoDevice(f"{standin.uri},tx=off")
    device.tune(HERE)
    standin.on_command = lambda command: command.startswith("READBUF") and standin.drop()
    with pytest.raises(LinkError, match="stopped answering"):
        loopback_frame(device, N, TONES)
    device.close()
    assert standin.model.settings[radio.TX_GAIN] == -89.75
    standin.restore()
    PlutoDevice(standin.uri).close()
    assert standin.model.settings == radio.AT_POWER_ON | dict.fromkeys(radio.DDS, 0)
