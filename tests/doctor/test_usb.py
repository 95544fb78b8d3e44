import os

import pytest

from sfft_sdr.doctor import usb


def test_healthy_radios_are_listed_and_other_devices_are_not(plug):
    plug("0bda:2838", number=4, product="RTL2838UHIDIR")
    plug("0bda:8153", number=5, driver="r8152")
    plug("0456:b673", number=12, driver="rndis_host", product="PlutoSDR")
    assert usb.check_usb(usb.RTL) == [
        ("ok", "RTL-SDR on USB", "RTL2838UHIDIR (0bda:2838) at /dev/bus/usb/001/004")
    ]
    assert usb.check_usb(usb.PLUTO) == [
        ("ok", "Pluto on USB", "PlutoSDR (0456:b673) at /dev/bus/usb/001/012")
    ]


@pytest.mark.parametrize(
    ("identity", "state", "remedy"),
    [
        ("0bda:2832", {"driver": "dvb_usb_rtl28xxu"}, "echo blacklist dvb_usb_rtl28xxu"),
        ("0bda:2838", {"driver": "usbfs"}, "close that program"),
        ("0bda:2838", {"speed": "12"}, "use a USB 2.0 port"),
        ("0456:b674", {}, "DFU"),
    ],
)
def test_a_fault_comes_with_its_remedy(plug, identity, state, remedy):
    plug(identity, **state)
    (finding,) = usb.check_usb(usb.PLUTO if identity.startswith("0456") else usb.RTL)
    assert finding.failed
    assert remedy in finding.text


def test_no_permission_gives_a_udev_rule_for_that_device(plug, monkeypatch):
    node = plug("1f4d:b803")
    # Modes would not bind root, who runs the tests in a container.
    monkeypatch.setattr(os, "access", lambda path, mode: path != node or not mode & os.W_OK)
    (finding,) = usb.check_usb(usb.RTL)
    assert finding.failed
    assert 'ATTR{idVendor}=="1f4d", ATTR{idProduct}=="b803"' in finding.text


def test_a_device_that_a_container_hides(plug):
    plug("0456:b673").unlink()
    (finding,) = usb.check_usb(usb.PLUTO)
    assert finding.failed
    assert "container" in finding.text


def test_no_radio_is_a_note_that_warns_of_the_tv_driver(machine):
    (machine / "sys/module/dvb_usb_rtl28xxu").mkdir(parents=True)
    (finding,) = usb.check_usb(usb.RTL)
    assert finding.verdict == "note"
    assert "blacklist" in finding.text


def test_a_system_without_sysfs_is_not_checked(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "ROOT", tmp_path)
    assert usb.check_usb(usb.RTL)[0].text.startswith("not checked")


def test_a_fault_sets_the_status_unless_another_source_is_named(doctor, plug):
    plug("0bda:2838", driver="dvb_usb_rtl28xxu", product="bad\x1b[2Jname")
    status, report = doctor()
    assert status == 1
    assert "FAIL  RTL-SDR on USB     bad\\x1b[2Jname" in report
    assert report.endswith("1 check failed.\n")
    status, report = doctor("sim", "-n", 65536)
    assert status == 0
    assert "note  RTL-SDR on USB" in report
