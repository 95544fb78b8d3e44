"""A real kernel that is missing from the cache, and whose compilation ends when a test says so."""

import threading

from sfft_sdr.core import numba_internals
from sfft_sdr.core.jit import kernel
from sfft_sdr.measure.lines import LineDecoder
from sfft_sdr.sensing import warm_up


def hold_up(algorithm, monkeypatch):
    """Make `algorithm` call such a kernel. Setting the event lets the compiler go on."""
    go, build, decode = threading.Event(), numba_internals.Dispatcher.build, LineDecoder.decode

    @kernel
    def held_up(x):
        return x

    def slow_build(dispatcher, signature):
        if dispatcher is not held_up:
            return build(dispatcher, signature)
        assert go.wait(300)
        build(dispatcher, signature)
        return None

    def decode_with_it(decoder, *arguments):
        if decoder.algorithm.name == algorithm:
            held_up(1)
        return decode(decoder, *arguments)

    monkeypatch.setattr(numba_internals.Dispatcher, "build", slow_build)
    monkeypatch.setattr(LineDecoder, "decode", decode_with_it)
    monkeypatch.setattr(warm_up, "_done", {d for d in warm_up._done if d[0].algorithm != algorithm})
    return go
