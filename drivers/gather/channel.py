"""One connection: a thread drains the link, and hands each answer to whoever asked for it."""

import itertools
import secrets
import threading
import time
from collections import deque
from contextlib import suppress
from weakref import WeakValueDictionary

from sfft_sdr.drivers.gather.links import Link
from sfft_sdr.drivers.gather.messages import (
    LARGEST_PAYLOAD,
    VERSION,
    Code,
    Info,
    Kind,
    Message,
    Parser,
    decode_error,
)
from sfft_sdr.drivers.radio import LinkError
from sfft_sdr.drivers.source import FrameLost, SourceError

TIMEOUT_SECONDS = (0.6, 1.0, 2.0)
"""How long each attempt waits for its answer. After the last, the device counts as lost."""

_TAGS = 0xFFFF
_BYTES_AHEAD = 16 * LARGEST_PAYLOAD
"""An answer that this much other traffic has overtaken is not going to come."""
_PARTING_SECONDS = 0.2


class Busy(FrameLost):
    """The device is running as many fetches as it can."""


_REFUSALS: dict[int, type[SourceError]] = {Code.GONE: FrameLost, Code.BUSY: Busy}


class Inbox:
    """The answers to some commands, for one thread. The channel's lock guards it.

    Parameters
    ----------
    room
        The bytes of samples that may wait in it. Messages far beyond that are dropped.
    """

    def __init__(self, room: int = 0) -> None:
        self.closed = False
        self.waiting: deque[tuple[Message, float]] = deque()
        self.arrived_at = 0.0
        """When the last answer that was taken had come."""
        self._room = 2 * room + _BYTES_AHEAD

    def put(self, message: Message) -> None:
        if self._room > 0 and not self.closed:
            self._room -= message.size
            self.waiting.append((message, time.monotonic()))

    def take(self) -> Message:
        message, self.arrived_at = self.waiting.popleft()
        self._room += message.size
        return message


class Channel:
    """Commands and answers over `link`, from any thread. After a failure, every use raises it."""

    def __init__(self, link: Link) -> None:
        self.link, self.name = link, link.name
        self.bytes_moved = 0
        """Bytes sent and received, damaged ones included."""
        self.failure: SourceError | None = None
        self._changed = threading.Condition()
        self._sending = threading.Lock()
        self._inboxes: WeakValueDictionary[int, Inbox] = WeakValueDictionary()
        # A serial line may still carry the answers to the client before.
        self._counter = itertools.count(secrets.randbelow(_TAGS))
        self._sound_bytes = 0
        self._thread = threading.Thread(target=self._drain, name="gather-read", daemon=True)
        self._thread.start()

    def ask(self, kind: Kind, payload: bytes = b"") -> Info:
        """Repeat a command until INFO comes."""
        inbox = Inbox()
        for timeout in TIMEOUT_SECONDS:
            self.send(kind, payload, inbox)
            if (reply := self.answer(inbox, Kind.INFO, timeout)) is None:
                continue
            if (info := Info.decode(reply)) is None:
                raise SourceError(f"{self.name} reports impossible limits: update its program")
            return info
        raise self.give_up()

    def send(self, kind: Kind, payload: bytes, inbox: Inbox | None = None) -> int:
        """Send a command under a new tag, and return that. Its answers go to `inbox`."""
        self.check()
        with self._changed:
            tags = (count % _TAGS + 1 for count in self._counter)
            tag = next(each for each in tags if each not in self._inboxes)
            if inbox:
                self._inboxes[tag] = inbox
            data = Message(kind, tag, payload).encode()
            self.bytes_moved += len(data)
        try:
            with self._sending:
                self.link.send(data)
        except OSError as error:
            self._thread.join(_PARTING_SECONDS)  # The device's last words may say why.
            raise self._break(error) from error
        return tag

    def answer(self, inbox: Inbox, kind: Kind, timeout: float) -> bytes | None:
        """The next payload, or None if it is overdue, of another `kind`, or the inbox is closed.

        The wait goes on while the link is busy with what was sent ahead of the answer.

        Raises
        ------
        SourceError
            If the answer is an error. It is a `FrameLost` where only one frame is at stake.
        """
        with self._changed:
            first = seen = self._sound_bytes
            while not self._changed.wait_for(
                lambda: self.failure or inbox.closed or inbox.waiting,
                timeout + self.link.piece_seconds,
            ):
                if not seen < self._sound_bytes < first + _BYTES_AHEAD:
                    return None
                seen = self._sound_bytes
            self.check()
            if inbox.closed:
                return None
            message = inbox.take()
        if message.kind != Kind.ERROR:
            return message.payload if message.kind == kind else None
        code, text = decode_error(message.payload)
        refusal = f"{self.name} refuses: {text}"
        if code == Code.DEVICE and kind != Kind.INFO:
            raise self.fail(LinkError(refusal))
        raise _REFUSALS.get(code, SourceError)(refusal)

    def close_inbox(self, inbox: Inbox) -> None:
        """From any thread: drop its answers, and end the wait for one."""
        with self._changed:
            inbox.closed = True
            inbox.waiting.clear()
            self._changed.notify_all()

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def fail(self, failure: SourceError) -> SourceError:
        """End all waiting. Returns the first failure, which may be an earlier one."""
        with self._changed:
            self.failure = self.failure or failure
            self._changed.notify_all()
            return self.failure

    def give_up(self) -> SourceError:
        return self.fail(LinkError(f"{self.name} does not answer: {self.link.remedy}"))

    def interrupt(self) -> None:
        self.fail(LinkError(f"{self.name} has been closed"))

    def close(self) -> None:
        self.interrupt()
        with self._sending:
            with suppress(OSError):  # A serial device has no other way to learn that we left.
                self.link.send(Message(Kind.HELLO, 0).encode())
            with suppress(OSError):
                self.link.interrupt()
            self._thread.join()
            with suppress(OSError):
                self.link.close()

    def _break(self, error: OSError) -> SourceError:
        cause = error.strerror or error
        return self.fail(LinkError(f"the link to {self.name} broke ({cause}): {self.link.remedy}"))

    def _drain(self) -> None:
        parser = Parser()
        try:
            while not self.failure:
                data = self.link.receive()
                messages = parser.feed(data) if data else parser.flush()
                with self._changed:
                    self.bytes_moved += len(data)
                    self._sound_bytes += len(data) if messages or parser.in_message else 0
                    for message in messages:
                        self._deliver(message)
        except OSError as error:
            self._break(error)

    def _deliver(self, message: Message) -> None:
        if message.version != VERSION:
            fault = f"{self.name} speaks version {message.version} of the gather protocol"
            remedy = "use sfft-gather and sfft-sdr from the same release"
            self.fail(SourceError(f"{fault}, not {VERSION}: {remedy}"))
        elif message.kind == Kind.ERROR and decode_error(message.payload)[0] == Code.REPLACED:
            fault = f"another client has taken over {self.name}"
            self.fail(SourceError(f"{fault}: close it and start again"))
        elif inbox := self._inboxes.get(message.tag):
            inbox.put(message)
            self._changed.notify_all()
