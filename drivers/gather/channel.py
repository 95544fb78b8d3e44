"""One connection: a thread drains the link, and hands each answer to whoever asked for it."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from typing import TypeVar

from sfft_sdr.drivers.gather.links import Link
from sfft_sdr.drivers.gather.messages import (
    LARGEST_PAYLOAD,
    VERSION,
    Code,
    Kind,
    Message,
    Parser,
    decode_error,
)
from sfft_sdr.drivers.radio import LinkError
from sfft_sdr.drivers.source import SourceError

TIMEOUT_SECONDS = (0.6, 1.0, 2.0)
"""How long each attempt waits for its answer. After the last, the device counts as lost."""

_TAGS = 0xFFFF
_BYTES_AHEAD = 16 * LARGEST_PAYLOAD
"""An answer that this much other traffic has overtaken is not going to come."""
_PARTING_SECONDS = 0.2

_Answer = TypeVar("_Answer")


class Refusal(SourceError):
    """The device answered with an error."""

    def __init__(self, name: str, payload: bytes) -> None:
        self.code, text = decode_error(payload)
        super().__init__(f"{name} refuses: {text}")


class Channel:
    """Commands and answers over `link`, from any thread. After a failure, every use raises it."""

    def __init__(self, link: Link) -> None:
        self.name = link.name
        self.largest_payload = link.largest_payload
        self.bytes_moved = 0
        """Bytes sent and received, damaged ones included."""
        self.failure: SourceError | None = None
        self._link = link
        self._changed = threading.Condition()
        self._sending = threading.Lock()
        self._inboxes: dict[int, AnswerInbox] = {}
        # A serial line may still carry the answers to the client before.
        self._tag = secrets.randbelow(_TAGS)
        self._sound_bytes = 0
        self._thread = threading.Thread(target=self._drain, name="gather-read", daemon=True)
        self._thread.start()

    def ask(self, kind: Kind, payload: bytes, decode: Callable[[bytes], _Answer | None]) -> _Answer:
        """Repeat a command until INFO comes."""
        with closing(AnswerInbox(self)) as inbox:
            for timeout in TIMEOUT_SECONDS:
                inbox.send(kind, payload)
                if (reply := inbox.get(Kind.INFO, timeout)) is None:
                    continue
                if (answer := decode(reply)) is None:
                    raise SourceError(f"{self.name} reports impossible limits: update its program")
                return answer
        raise self.give_up()

    def send(self, kind: Kind, payload: bytes = b"", tag: int = 0) -> None:
        self.check()
        data = Message(kind, tag, payload).encode()
        try:
            with self._sending:
                self._link.send(data)
        except OSError as error:
            self._thread.join(_PARTING_SECONDS)  # The device's last words may say why.
            raise self.fail(self._broken(error)) from error
        with self._changed:
            self.bytes_moved += len(data)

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
        return self.fail(LinkError(f"{self.name} does not answer: {self._link.remedy}"))

    def interrupt(self) -> None:
        self.fail(LinkError(f"{self.name} has been closed"))

    def close(self) -> None:
        self.interrupt()
        with self._sending:
            with suppress(OSError):  # A serial device has no other way to learn that we left.
                self._link.send(Message(Kind.HELLO, 0).encode())
            self._link.interrupt()
            self._thread.join()
            self._link.close()

    def _broken(self, error: OSError) -> LinkError:
        cause = error.strerror or error
        return LinkError(f"the link to {self.name} broke ({cause}): {self._link.remedy}")

    def _drain(self) -> None:
        parser = Parser()
        try:
            while not self.failure:
                data = self._link.receive()
                messages = parser.feed(data) if data else parser.flush()
                with self._changed:
                    self.bytes_moved += len(data)
                    self._sound_bytes += len(data) if messages or parser.in_message else 0
                    for message in messages:
                        self._deliver(message)
                    if messages:
                        self._changed.notify_all()
        except OSError as error:
            self.fail(self._broken(error))

    def _deliver(self, message: Message) -> None:
        if message.version != VERSION:
            self.fail(
                SourceError(
                    f"{self.name} speaks version {message.version} of the gather protocol, not "
                    f"{VERSION}: use sfft-gather and sfft-sdr from the same release"
                )
            )
        elif message.kind == Kind.ERROR and decode_error(message.payload)[0] == Code.REPLACED:
            self.fail(
                SourceError(f"another client has taken over {self.name}: close it and start again")
            )
        elif inbox := self._inboxes.get(message.tag):
            inbox._put(message)

    def _new_tag(self, inbox: "AnswerInbox") -> int:
        with self._changed:
            self._tag = self._tag % _TAGS + 1
            while self._tag in self._inboxes:
                self._tag = self._tag % _TAGS + 1
            self._inboxes[self._tag] = inbox
            return self._tag


class AnswerInbox:
    """The answers to the commands sent through it, for one thread. Any thread may close it.

    Parameters
    ----------
    room
        The bytes of samples that may wait in it. Messages far beyond that are dropped.
    """

    def __init__(self, channel: Channel, room: int = 0) -> None:
        self.closed = False
        self.arrived_at = 0.0
        """When the last answer that was taken had come."""
        self._channel = channel
        self._room = 2 * room + _BYTES_AHEAD
        self._waiting: deque[tuple[Message, float]] = deque()

    def send(self, kind: Kind, payload: bytes) -> int:
        """Send a command under a new tag, and return that."""
        tag = self._channel._new_tag(self)
        self._channel.send(kind, payload, tag)
        return tag

    def get(self, kind: Kind, timeout: float) -> bytes | None:
        """The next payload of this kind, or None if it is overdue or the inbox is closed.

        The wait goes on while the link is busy with what was sent ahead of the answer.

        Raises
        ------
        Refusal
            If the answer is an error.
        """
        channel = self._channel
        with channel._changed:
            first, seen = channel._sound_bytes, -1
            while seen != channel._sound_bytes < first + _BYTES_AHEAD:
                seen = channel._sound_bytes
                ended = channel._changed.wait_for(
                    lambda: channel.failure or self.closed or self._has(kind),
                    timeout + channel._link.piece_seconds,
                )
                if ended:
                    channel.check()
                    return None if self.closed else self._take()
        return None

    def close(self) -> None:
        channel = self._channel
        with channel._changed:
            self.closed = True
            self._waiting.clear()
            channel._inboxes = {t: box for t, box in channel._inboxes.items() if box is not self}
            channel._changed.notify_all()

    def _put(self, message: Message) -> None:
        if self._room > 0:
            self._room -= _cost(message)
            self._waiting.append((message, time.monotonic()))

    def _pop(self) -> Message:
        message, self.arrived_at = self._waiting.popleft()
        self._room += _cost(message)
        return message

    def _has(self, kind: Kind) -> bool:
        while self._waiting and self._waiting[0][0].kind not in (kind, Kind.ERROR):
            self._pop()
        return bool(self._waiting)

    def _take(self) -> bytes:
        message = self._pop()
        if message.kind == Kind.ERROR:
            raise Refusal(self._channel.name, message.payload)
        return message.payload


def _cost(message: Message) -> int:
    """The bytes that a waiting message counts for. Empty ones take memory too."""
    return len(message.payload) + 16
