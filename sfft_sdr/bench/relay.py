"""A link between two ports of 127.0.0.1 that counts its bytes, and can slow and delay them."""

import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from typing import Any

_HOST = "127.0.0.1"
_CHUNK = 1 << 16
_BURST_SECONDS = 0.01
"""What a sleep that ran over may make up for. An idle link saves up no more than this."""


class Throttle:
    """Returns each chunk when a link of this speed would have carried it."""

    def __init__(self, bytes_per_second: float) -> None:
        self._speed = bytes_per_second
        self._free_at = 0.0

    def __call__(self, data: bytes) -> bytes:
        now = time.perf_counter()
        self._free_at = max(self._free_at, now - _BURST_SECONDS) + len(data) / self._speed
        time.sleep(max(0.0, self._free_at - now))
        return data


class Relay(ThreadingTCPServer):
    """Joins each client of `port` to the port `target`.

    What the server sends passes through `down`, and what the client sends through `up`. Each
    way, bytes arrive `delay` seconds after that, without holding up those behind them.
    """

    daemon_threads = True

    def __init__(
        self,
        target: int,
        down: Callable[[bytes], bytes] = bytes,
        up: Callable[[bytes], bytes] = bytes,
        delay: float = 0.0,
    ) -> None:
        super().__init__((_HOST, 0), BaseRequestHandler)
        self.port = self.server_address[1]
        self.target, self.down, self.up = target, down, up
        self._delay = delay
        self.bytes_moved = 0
        self._counting = threading.Lock()
        self._ends: set[socket.socket] = set()
        threading.Thread(target=self.serve_forever, args=(0.05,), name="relay", daemon=True).start()

    def hang_up(self) -> None:
        """Break the connections that are open."""
        _shut(*self._ends.copy())

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
        self.server_close()
        self.hang_up()

    def finish_request(self, client: Any, _address: Any) -> None:
        with suppress(OSError), socket.create_connection((_HOST, self.target)) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._ends.update((client, server))
            upward = threading.Thread(target=self._pump, args=(client, server, True), daemon=True)
            upward.start()
            self._pump(server, client, False)
            upward.join()
            self._ends.difference_update((client, server))

    def _pump(self, origin: socket.socket, destination: socket.socket, upward: bool) -> None:
        with suppress(OSError), ThreadPoolExecutor(1) as line:
            while data := origin.recv(_CHUNK):
                data = (self.up if upward else self.down)(data)
                with self._counting:
                    self.bytes_moved += len(data)
                if self._delay:
                    line.submit(_send_at, time.perf_counter() + self._delay, destination, data)
                else:
                    destination.sendall(data)
        _shut(origin, destination)


def _send_at(due: float, destination: socket.socket, data: bytes) -> None:
    time.sleep(max(0.0, due - time.perf_counter()))
    destination.sendall(data)


def _shut(*ends: socket.socket) -> None:
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
