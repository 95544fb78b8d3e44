"""The Pluto back end of `sfft-gather`: tuning the radio, and leaving it as it was."""

import signal

import pytest

from support.pluto_kernel import ADC, CENTER, LOOPBACK, PHY, RATE, STOCK, Kernel, RefusedError

TX_LO_OFF = PHY + "out_altvoltage1_TX_LO_powerdown"
LEFT_BY_ANOTHER_PROGRAM = {
    RATE: "1000000",
    RATE + "_available": "[520833 1 30720000]",
    PHY + "in_out_voltage_filter_fir_en": "1",
    PHY + "in_voltage0_gain_control_mode": "manual",
    PHY + "in_voltage0_hardwaregain": "-3.000000 dB",
    LOOPBACK: "1",
    ADC + "in_voltage_sampling_frequency": "125000",
    ADC + "in_voltage_sampling_frequency_available": "1000000 125000 ",
    ADC + "scan_elements/in_voltage2_en": "1",
    ADC + "scan_elements/in_voltage3_en": "1",
}


@pytest.fixture
def kernel(tmp_path):
    return Kernel(tmp_path)


def test_limits_and_settings_are_the_radios(kernel):
    kernel.put({CENTER + "_available": "[70000000 1 6000000000]", CENTER: 5800000000})
    with kernel.serving(kind="arm") as client:
        assert client.tune() == {
            "flags": 1 | 2 | 4 | 8 | 16,
            "center": [5.8e9, 70e6, 6e9],
            "rate": [30.72e6, 2083333, 61.44e6],
            "bandwidth": [18e6, 200e3, 56e6],
            "gain": [71, -3, 71],
        }


def test_tuning_reaches_the_radio(kernel):
    with kernel.serving() as client:
        info = client.tune(center=915e6, rate=61.44e6, gain=-3)
        assert [info[name][0] for name in client.SETTINGS] == [915e6, 61.44e6, 20e6, -1]
        assert (info["gain"][1:], info["flags"] & 8) == ([-1, 73], 0)
        assert [kernel.settings()[name] for name in (CENTER, RATE)] == ["914999998", "61439999"]
        info = client.tune(rate=10e6, bandwidth=5e6, automatic=True)
        assert (info["center"][0], info["bandwidth"][0], info["flags"] & 8) == (915e6, 5e6, 8)


def test_a_refused_tuning_leaves_the_old_one(kernel):
    kernel.fault(refused_value=5e6)
    with kernel.serving() as client:
        info, settings = client.tune(), kernel.settings()
        with pytest.raises(RefusedError, match=r"cannot set .*sampling_frequency.*another value"):
            client.tune(center=433e6, rate=5e6, gain=10)
        assert (client.tune(), kernel.settings()) == (info, settings)


def test_leftovers_do_not_falsify_the_samples(kernel):
    kernel.put(LEFT_BY_ANOTHER_PROGRAM | {ADC + "buffer/enable": 1})
    with kernel.serving() as client:
        client.tune(rate=40e6)
        now = kernel.settings()
    assert (now[ADC + "in_voltage_sampling_frequency"], now[LOOPBACK]) == ("40000000", "0")
    assert [now[f"{ADC}scan_elements/in_voltage{i}_en"] for i in range(4)] == list("1100")


@pytest.mark.parametrize("earlier", [{}, LEFT_BY_ANOTHER_PROGRAM], ids=["stock", "used"])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGABRT", "SIGUSR1"])
def test_a_signal_in_mid_stream_restores_the_radio(kernel, earlier, name):
    kernel.put(earlier)
    with kernel.serving() as client:
        client.tune(center=915e6, rate=61.44e6, gain=71)
        client.stream(4096, 16)
        client.capture()
        assert kernel.settings()[ADC + "buffer/enable"] == "1"
        client.process.send_signal(signal.Signals[name])
        client.process.wait(20)
    assert kernel.settings() == STOCK | earlier


def test_one_refusal_does_not_stop_the_restoring(kernel):
    with kernel.serving() as client:
        client.tune(center=915e6, rate=10e6)
        kernel.fault(refused_value=18e6)
        client.process.terminate()
        assert "refused some of its earlier settings" in client.process.communicate(timeout=20)[1]
    assert kernel.settings() == STOCK | {PHY + "in_voltage_rf_bandwidth": "10000000"}


def test_the_transmit_oscillator_is_left_alone(kernel):
    with kernel.serving() as client:
        client.tune(center=915e6)
        client.stream(4096, 16)
        assert kernel.settings()[TX_LO_OFF] == "0"
        kernel.put({TX_LO_OFF: 1})
    assert kernel.settings() == STOCK | {TX_LO_OFF: "1"}


def test_on_request_the_transmitter_is_off_from_first_to_last(kernel):
    with kernel.serving("--tx-off") as client:
        client.tune(center=915e6, rate=61.44e6, gain=20)
        client.stream(4096, 16)
    writes = [line.removeprefix("write /") for line in kernel.log() if line.startswith("write")]
    assert writes[:2] == [f"{TX_LO_OFF} 1", f"{PHY}calib_mode manual_tx_quad"]
    assert writes[-2:] == [f"{PHY}calib_mode auto", f"{TX_LO_OFF} 0"]
    receiver = (PHY + "in_voltage", CENTER, ADC)
    assert [write for write in writes[2:-2] if not write.startswith(receiver)] == []


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({ADC + "name": "xadc"}, "not a Pluto"),
        ({"faults/busy": 1, ADC + "buffer/enable": 1}, "close the program that is receiving"),
        ({"faults/no_block_interface": 1}, "add --iio-readdev"),
        ({ADC + "scan_elements/in_voltage1_type": "le:s12/16>>4"}, "samples are not"),
        ({"faults/oscillator_stays_on": 1}, "cannot confirm the Pluto's out_altvoltage1"),
        ({RATE + "_available": "many"}, "cannot read the range"),
    ],
)
def test_a_failed_start_explains_itself_and_changes_nothing(kernel, files, message):
    kernel.put(files)
    before = kernel.settings()
    with kernel.started("--tx-off") as process:
        assert message in process.communicate(timeout=20)[1]
    assert (process.returncode, kernel.settings()) == (1, before)
