"""SDRplay's server rsp_tcp on 127.0.0.1, after rsp_tcp.c and rsp_tcp_api.h of RSPTCPServer.

It imitates rtl_tcp. It has no test mode or direct sampling, and ignores those commands.
"""

import select
import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np

from sfft_sdr.drivers.simulator import Simulator

RSP1, RSP1A = (1, 0b1000_0000), (255, 0b1001_1001)
"""A model's hardware version and its capabilities, of which bit 0 is the bias tee."""
_PACKET = 8064


class RspStandin:
    def __init__(self, scene, port, *, extended=True, bits=8, model=RSP1A, agc=True):
        self.address = f"127.0.0.1:{port}"
        self.spec = f"rtl_tcp://{self.address}"
        self.center_hz, self.rate, self.agc, self.bias_tee = 100_000_000, 2_000_000, agc, False
        self.gain = None
        self._agc_state = agc
        """What most commands put the AGC back to. Before 2020 the server began with it off."""
        self.closing = False
        self.pause = 0.0
        """Seconds for which the next packet is held up. The queue drops what it cannot hold."""
        self._scene, self._extended, self._bits, self._model = scene, extended, bits, model
        self._simulator = self._tuned()
        self._simulator.samples_at([0])  # Compiles now, instead of stalling the stream.

    def serve(self, client):
        client.sendall(struct.pack(">4sII", b"RTL0", 5, 28))
        if self._extended:
            version, capabilities = self._model
            fields = 1, capabilities, 0, version, self._bits // 8, 1, b"", 0, 1, 20, 59
            client.sendall(struct.pack(">4s5IB13si3B", b"RSP0", *fields))
        index, due = 0, time.monotonic()
        while not self.closing:
            if select.select([client], [], [], max(0, due - time.monotonic()))[0]:
                self._obey(*struct.unpack(">BI", client.recv(5, socket.MSG_WAITALL)))
                continue
            if pause := self.pause:
                time.sleep(pause)
                lost = max(0, round(pause * self.rate) - 500 * 1008 // self._decimation())
                self.pause, index, due = 0.0, index + lost, due + lost / self.rate
            client.sendall(self._packet(index))
            index, due = index + _PACKET, due + _PACKET / self.rate

    def _obey(self, command, value):
        if command == 1:
            self.center_hz, self.agc = value, self._agc_state
        elif command == 2 and 31_250 <= value <= 10_000_000:
            self.rate, self.agc = value, self._agc_state
        elif command == 3:
            self.agc = self._agc_state if value else True
        elif command == 4:
            self.gain, self.agc = value, self._agc_state
        elif command == 0x22 and self._extended and bool(value) != self._agc_state:
            self.agc = self._agc_state = bool(value)
        elif command == 14:
            self.bias_tee = bool(value)
        self._simulator = self._tuned()

    def _decimation(self):
        """The receiver runs faster by this factor, and its packets shrink by as much."""
        if 2_500_000 <= self.rate < 5_000_000:
            return 2
        return next(2**c for c in range(7) if self.rate * 2**c >= 2_000_000)

    def _tuned(self):
        return Simulator(self._scene.tuned(center_hz=self.center_hz, sample_rate=self.rate))

    def _packet(self, index):
        parts = self._simulator.samples_at(np.arange(index, index + _PACKET)).view(np.float32)
        if self._bits == 16:
            return np.rint(parts * 32768).astype("<i2").tobytes()
        return np.floor(parts * 128 + 128).astype(np.uint8).tobytes()


@contextmanager
def rsp_tcp_standin(scene, **options):
    """`extended` is the server's -E, and `bits` its -b. The scene's dBFS hold at either depth."""

    def accept():
        while not standin.closing:
            with suppress(OSError, struct.error), listener.accept()[0] as client:
                standin.serve(client)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(0.02)
        standin = RspStandin(scene, listener.getsockname()[1], **options)
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        try:
            yield standin
        finally:
            standin.closing = True
            thread.join()
