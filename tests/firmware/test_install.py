"""install.sh, with a folder for the radio and a stand-in for ssh that opens no connection."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from support import ROOT, system_tool
from support import gather_wire as wire
from support.gather_program import binary

NOTES = ROOT / "firmware_notes"
OWNERS_SCRIPT = "#!/bin/sh\necho mine\nexit 0\n"

# OpenSSH refuses a host whose key is not the one that it remembers, and a Pluto's changes at boot.
SSH = """#!/bin/sh
case "$*" in
*StrictHostKeyChecking=no*UserKnownHostsFile=/dev/null*) ;;
*) [ -f "$RADIO/persistent_keys" ] || { echo 'Host key verification failed.' >&2; exit 255; } ;;
esac
for command; do :; done
export SSH_CONNECTION="$INSTALLER 50000 127.0.0.1 22"
exec sh -c "$(printf %s "$command" | sed "s|/tmp/sfft-gather.sh|$RADIO&|g")"
"""
IP = '#!/bin/sh\ncat "$RADIO/route"\n'
USB_DEVICE = "computer/sys/class/net/usb0/"


class Radio:
    def __init__(self, folder):
        self.root, self.notes = folder / "radio", folder / "notes"
        self.autorun = self.root / "mnt/jffs2/autorun.sh"
        files = {
            self.root / "tmp/empty": "",
            self.root / "etc/init.d/S98autostart": "",
            self.root / "proc/mounts": f"mtd2 {self.autorun.parent} jffs2 rw,noatime 0 0\n",
            self.autorun: OWNERS_SCRIPT,
            self.root / "route": "127.0.0.1 dev usb0 src 127.0.0.1 uid 1000\n    cache\n",
            self.root / USB_DEVICE / "device/bInterfaceNumber": "00\n",
            self.root / USB_DEVICE / "idVendor": "0456\n",
            self.root / USB_DEVICE / "idProduct": "b673\n",
            self.notes / "ssh": SSH,
            self.notes / "ip": IP,
            self.notes / "replay": "\0" * 4096,
            self.notes / "install.sh": (NOTES / "install.sh")
            .read_text()
            .replace("/sys/", f"{self.root}/computer/sys/"),
            self.notes / "on_pluto.sh": re.sub(
                r"/tmp/|/mnt/|/etc/|/proc/mounts",
                lambda path: f"{self.root}{path[0]}",
                (NOTES / "on_pluto.sh").read_text(),
            ),
        }
        for path, text in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
            path.chmod(0o755)

    def install(self, *flags, extra=(), installer="127.0.0.1"):
        options = "--input", self.notes / "replay", "--rate", "1e6", "--listen", "127.0.0.1:0"
        environment = {
            "PATH": f"{self.notes}{os.pathsep}{os.environ['PATH']}",
            "RADIO": str(self.root),
            "INSTALLER": installer,
            "SFFT_GATHER": str(binary()),
        }
        command = [self.notes / "install.sh", *flags, "127.0.0.1", *options, *extra]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)

    def serves(self, client="127.0.0.1"):
        log = self.root / "tmp/sfft-gather.log"
        if not (place := log.exists() and re.search(r"Serving on .*:(\d+)\n", log.read_text())):
            return False
        server = "127.0.0.1", int(place[1])
        with socket.create_connection(server, 20, (client, 0)) as link, suppress(ConnectionError):
            link.sendall(wire.message(wire.HELLO, 1))
            return link.recv(6, socket.MSG_WAITALL)[5:] == bytes([wire.INFO])
        return False

    def pid(self):
        return int((self.root / "tmp/sfft-gather.pid").read_text())

    def power_off(self):
        with suppress(FileNotFoundError):
            if is_running(self.pid()):
                os.kill(self.pid(), signal.SIGKILL)
        shutil.rmtree(self.root / "tmp")
        (self.root / "tmp").mkdir()

    def reboot(self):
        self.power_off()
        # Reading the output waits for the part that runs in the background too.
        subprocess.run([system_tool("sh"), self.autorun], check=True, capture_output=True)


def is_running(pid):
    with suppress(OSError):
        return "sfft-gather" in Path(f"/proc/{pid}/cmdline").read_text()
    return False


@pytest.fixture
def radio(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the radio's script reads /proc")
    radio = Radio(tmp_path_factory.mktemp("install"))
    yield radio
    radio.power_off()


def test_the_same_command_works_again_and_after_a_boot(radio):
    assert radio.install().stdout.startswith("Serving on 127.0.0.1:")
    first = radio.pid()
    assert radio.install().returncode == 0
    assert radio.serves()
    assert not is_running(first)
    radio.reboot()
    assert not radio.serves()
    assert radio.install().returncode == 0
    assert radio.serves()
    assert radio.autorun.read_text() == OWNERS_SCRIPT


def test_the_host_key_is_checked_on_request(radio):
    run = radio.install("--check-key", "--at-boot")
    assert (run.returncode, run.stderr) == (255, "Host key verification failed.\n")
    (radio.root / "persistent_keys").touch()
    assert "every boot" in radio.install("--at-boot", "--check-key").stdout


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("route", "127.0.0.1 dev eth0 src 127.0.0.1"),
        ("route", "127.0.0.1 via 127.0.0.1 dev usb0 src 127.0.0.1"),
        ("route", ""),
        (USB_DEVICE + "idVendor", "0bda"),
    ],
)
def test_the_host_key_is_checked_off_the_pluto_s_own_cable(radio, name, text):
    (radio.root / name).write_text(text)
    run = radio.install()
    assert (run.returncode, run.stderr) == (255, "Host key verification failed.\n")


def test_a_second_address_is_refused_by_default_and_after_a_boot(radio):
    radio.install("--at-boot")
    assert (radio.serves(), radio.serves("127.0.0.2")) == (True, False)
    radio.reboot()
    assert (radio.serves(), radio.serves("127.0.0.2")) == (True, False)


def test_the_installing_computer_is_allowed_unless_the_user_names_another(radio):
    assert "127.0.0.2" in radio.install(installer="127.0.0.2").stdout
    assert radio.serves("127.0.0.2")
    radio.install(extra=["--allow=127.0.0.2"])
    assert (radio.serves(), radio.serves("127.0.0.2")) == (False, True)


def test_nothing_starts_if_the_installing_computer_is_unknown(radio):
    assert "give --allow" in radio.install(installer="").stderr
    assert not radio.serves()


def test_it_starts_at_boot_until_it_is_removed(radio):
    for _ in range(2):
        assert "every boot" in radio.install("--at-boot").stdout
    assert radio.autorun.read_text().count("on_pluto.sh") == 1
    radio.reboot()
    assert radio.serves()
    running = radio.pid()
    assert radio.install("--remove").returncode == 0
    assert not is_running(running)
    assert list(radio.autorun.parent.iterdir()) == [radio.autorun]
    assert radio.autorun.read_text() == OWNERS_SCRIPT


@pytest.mark.parametrize(
    ("missing", "extra", "message"),
    [
        ("etc/init.d/S98autostart", (), "update it to v0.37"),
        ("proc/mounts", (), "run device_format_jffs2"),
        (None, ("--allow", "laptop"), "--allow laptop is impossible"),
        (None, ("a b",), "is not an option"),
    ],
)
def test_what_would_not_start_at_boot_is_not_kept(radio, missing, extra, message):
    if missing:
        (radio.root / missing).unlink()
    run = radio.install("--at-boot", extra=extra)
    assert (run.returncode, message in run.stderr) == (1, True), run.stderr
    assert list(radio.autorun.parent.iterdir()) == [radio.autorun]
    assert radio.autorun.read_text() == OWNERS_SCRIPT
