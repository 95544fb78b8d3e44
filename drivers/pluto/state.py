"""Making a Pluto a quiet receiver, and putting back what it was before."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from sfft_sdr.common.notices import News
from sfft_sdr.drivers.pluto import attributes as at
from sfft_sdr.drivers.pluto.attributes import Attribute
from sfft_sdr.drivers.pluto.connection import PlutoConnection
from sfft_sdr.drivers.source import SourceError

# In the order of restoring: each may disturb those after it, and the transmitter comes last.
_KEPT = (
    at.CRYSTAL,
    at.RATE,
    at.FIR_ON,
    at.BANDWIDTH,
    at.FREQUENCY,
    at.GAIN_MODE,
    at.GAIN,
    at.RX_FPGA_RATE,
    at.TX_FPGA_RATE,
    at.LOOPBACK,
    at.TX_GAIN,
    at.CALIBRATION,
    at.TX_LO_OFF,
)
_TRANSMITTER = (at.TX_FPGA_RATE, at.TX_GAIN, at.TX_LO_OFF)
"""Neither changed nor restored unless the user asks. A transmitter that plays another program's
buffer reads just like an idle one, and only opening a buffer of our own would tell them apart."""
_USUAL_QUEUE = 4
"""libiio's default number of kernel blocks. The number in force cannot be read."""

_unrestored: dict[str, dict[Attribute, str]] = {}
"""Each radio's original settings. After a lost link it still holds ours, so they are kept here."""


class EarlierState:
    """The settings of a radio before this process first changed them."""

    def __init__(self, connection: PlutoConnection, *, tx_off: bool) -> None:
        self._connection, self._tx_off = connection, tx_off
        self._radio = connection.facts.get("hw_serial") or connection.uri
        self._taken = False
        older = _unrestored.get(self._radio, {})
        self.values = {
            each: older.get(each) or connection.get(each)
            for each in _KEPT
            if each in older or (connection.has(each) and (tx_off or each not in _TRANSMITTER))
        }

    def take_over(self) -> None:
        """Silence the transmitter if asked to, and undo whatever would falsify the samples."""
        connection = self._connection
        # This comes first because it fails, with nothing changed, if the radio is in use.
        connection.claim_receiver()
        is_new = self._radio not in _unrestored
        self._taken, _unrestored[self._radio] = True, self.values
        if self._tx_off:
            connection.confirm(at.TX_LO_OFF, 1)
        elif is_new and may_transmit(connection):
            News(
                "The Pluto's transmitter stays on. It shares the sample rate, and its oscillator "
                "can show as a carrier. To turn it off, give the source pluto:[URI,]tx=off."
            ).publish()
        # In other modes, each new rate or bandwidth calibrates the transmitter with a test tone.
        if "manual_tx_quad" in connection.choices(at.CALIBRATION):
            connection.confirm(at.CALIBRATION, "manual_tx_quad")
        if at.LOOPBACK in self.values:
            connection.confirm(at.LOOPBACK, 0)
        bypass_fpga_filter(connection, at.RX_FPGA_RATE)

    def restore(self) -> None:
        """Put back all that the radio accepts. Never raises a `SourceError`."""
        if not self._taken:
            return
        connection, values = self._connection, dict(self.values)
        if values.get(at.GAIN_MODE) != "manual":
            values.pop(at.GAIN, None)
        in_use = False

        def look_for_others() -> None:
            nonlocal in_use
            in_use = not connection.receiver_is_free()

        def put_back(attribute: Attribute) -> None:
            # A program that has begun to receive since keeps the tuning that it chose.
            if not in_use or attribute in (at.CALIBRATION, at.TX_LO_OFF):
                connection.ensure(attribute, values[attribute])

        def restore_queue() -> None:
            if not in_use:
                connection.queue_blocks(_USUAL_QUEUE)

        steps = [partial(put_back, attribute) for attribute in values]
        failure = _run_all([connection.stop_receiving, look_for_others, *steps, restore_queue])
        if not (failure or in_use):
            _unrestored.pop(self._radio, None)


def may_transmit(connection: PlutoConnection) -> bool:
    return connection.get(at.TX_LO_OFF) == "0"


def bypass_fpga_filter(connection: PlutoConnection, rate: Attribute) -> None:
    """The FPGA can divide the rate by 8, while the transceiver goes on reporting the full one."""
    if connection.has(rate.available):
        connection.confirm(rate, max(map(int, connection.choices(rate))))


@contextmanager
def restoring(connection: PlutoConnection, attributes: Iterable[Attribute]) -> Iterator[None]:
    """Stop both streams on the way out, and then put `attributes` back in their order."""
    steps: list[Callable[[], None]] = [connection.stop_repeating, connection.stop_receiving]
    steps += [partial(connection.ensure, each, connection.get(each)) for each in attributes]
    try:
        yield
    except BaseException:
        # The first error is the cause, and any later one would hide it.
        _run_all(steps)
        raise
    if failure := _run_all(steps):
        raise failure


def _run_all(steps: Iterable[Callable[[], None]]) -> SourceError | None:
    """Run every step, and return the first failure. Ctrl-C takes effect after the last."""
    failure, interrupt = None, None
    for step in steps:
        try:
            try:
                step()
            except KeyboardInterrupt as error:
                interrupt = error
                step()
        except SourceError as error:
            failure = failure or error
    if interrupt:
        raise interrupt
    return failure
