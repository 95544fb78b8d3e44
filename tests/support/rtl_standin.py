"""A simulated dongle under the real pyrtlsdr, and under the real rtl_tcp.

Both stand-ins have `spec`, `address`, `environment`, `stall`, `drop` and `restore`. Further faults
are switched on through their `dongle`.
"""

import atexit
import functools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest

from support import system_tool, unavailable
from support.rtl_dongle import Dongle, serving


@functools.cache
def build_library(*defines):
    """A folder with the C library, and with a module that hides pyrtlsdr's bundled one."""
    if sys.platform != "linux":
        unavailable("the stand-in for librtlsdr needs Linux")
    compiler = system_tool("gcc")
    folder = Path(tempfile.mkdtemp(prefix="rtl-standin-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    source = Path(__file__).with_name("rtl_library.c")
    flags = ["-shared", "-fPIC", "-pthread", *(f"-D{name}" for name in defines)]
    subprocess.run([compiler, *flags, source, "-o", folder / "librtlsdr.so"], check=True)
    (folder / "librtlsdr.so.0").symlink_to("librtlsdr.so")
    (folder / "pyrtlsdrlib.py").write_text("raise ImportError('hidden by the stand-in')\n")
    return folder


@contextmanager
def fresh_pyrtlsdr(environment):
    """Make this process import pyrtlsdr anew, without the C library that comes with it."""

    def take_out():
        names = [name for name in sys.modules if name.partition(".")[0] == "rtlsdr"]
        return {name: sys.modules.pop(name) for name in names}

    if not find_spec("rtlsdr"):
        unavailable("pyrtlsdr is not installed")
    before = take_out()
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(sys.modules, "pyrtlsdrlib", None)
            for name, value in environment.items():
                patch.setenv(name, value)
            yield
    finally:
        take_out()
        sys.modules.update(before)


@contextmanager
def _plugged_in(dongle, defines=()):
    """Yield the variables that lead a process to `dongle`."""
    folder = str(build_library(*defines))
    with serving(dongle) as port:
        yield {"RTL_STANDIN_PORT": str(port)} | {
            name: os.pathsep.join(filter(None, [folder, os.environ.get(name)]))
            for name in ("LD_LIBRARY_PATH", "PYTHONPATH")
        }
    assert not dongle.misuses, "librtlsdr was given a closed handle, or an unexpected call"


class UsbStandin:
    spec = "rtlsdr"
    address = ""

    def __init__(self, dongle, environment):
        self.dongle = dongle
        self.environment = environment

    def stall(self):
        self.dongle.stalled = True

    def drop(self):
        """Unplug the dongle. Handles that were open stay dead."""
        self.dongle.unplug()

    def restore(self):
        self.dongle.stalled = self.dongle.unplugged = False


class TcpStandin:
    def __init__(self, dongle, server_environment):
        self.dongle = dongle
        self.environment = {}
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.address = f"127.0.0.1:{self._port}"
        self.spec = f"rtl_tcp://{self.address}"
        self._server_environment = os.environ | server_environment
        self._server = None

    def stall(self):
        self.dongle.stalled = True

    def drop(self):
        """End the server. The next one has forgotten all settings."""
        if self._server:
            self._server.kill()
            self._server.wait()
            self._server = None

    def restore(self):
        self.dongle.stalled = False
        if self._server:
            return
        self._server = subprocess.Popen(
            [system_tool("rtl_tcp"), "-a", "127.0.0.1", "-p", str(self._port)],
            env=self._server_environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        deadline = time.monotonic() + 20
        while not self._listening():
            assert self._server.poll() is None, "rtl_tcp ended at once"
            assert time.monotonic() < deadline, "rtl_tcp does not listen"
            time.sleep(0.005)

    def _listening(self):
        # Looked up instead of tried, since a trial would take the server's only place.
        entry = f":{self._port:04X} 00000000:0000 0A"
        return entry in Path("/proc/net/tcp").read_text()


@contextmanager
def rtlsdr_standin(scene, *, defines=(), **options):
    """The source ``rtlsdr`` hears `scene`: in this process, and in one given `environment`."""
    dongle = Dongle(scene, **options)
    with _plugged_in(dongle, defines) as environment, fresh_pyrtlsdr(environment):
        yield UsbStandin(dongle, environment)


@contextmanager
def rtl_tcp_standin(scene, **options):
    """The system's rtl_tcp serves `scene` on 127.0.0.1."""
    dongle = Dongle(scene, **options)
    with _plugged_in(dongle) as environment:
        standin = TcpStandin(dongle, environment)
        try:
            standin.restore()
            yield standin
        finally:
            standin.drop()
