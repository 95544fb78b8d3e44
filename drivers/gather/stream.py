"""One request, answered frame after frame, and the frames that the device holds meanwhile."""

import threading
import time

from sfft_sdr.core.request import Request
from sfft_sdr.drivers.gather import messages
from sfft_sdr.drivers.gather.captures import Assembly, CommandLimits, Division, divide, size_of
from sfft_sdr.drivers.gather.channel import TIMEOUT_SECONDS, Busy, Channel, Inbox
from sfft_sdr.drivers.gather.messages import PAIR, Flag, Info, Kind, Piece
from sfft_sdr.drivers.radio import LinkError
from sfft_sdr.drivers.source import FrameLost

_QUEUE_BYTES = 64 << 20
_RADIO_WINDOW, _SMALLEST_WINDOW = 8, 4
_SHORT_FRAME_SECONDS = 0.01
"""A frame is held for a round trip or more, so shorter ones get twice the window."""
_REPAIR_SAMPLES = 1024, 256
"""How many to ask for after one attempt, and after several, that brought nothing."""
_TURN_SAMPLES = 4096
"""The most to ask for in one turn, where the device runs one fetch at a time."""
_BUSY_PAUSE_SECONDS, _BUSY_SECONDS = 0.002, 30.0
"""How soon to ask a busy device again, and for how long."""


class CaptureStream:
    """The captures of `request` from each frame, starting with frame number `first_frame`.

    One thread calls `take`, and any may call the rest. Of a request that exceeds the device's
    limits, only the first part is streamed.
    """

    def __init__(self, channel: Channel, info: Info, request: Request, first_frame: int) -> None:
        self.request = request
        self.wanted_from = 0.0
        """A capture that came before this `time.monotonic` is thrown away."""
        self.backlog = 0.0
        """How long the last capture had waited to be taken, if it is a radio's."""
        self._channel, self._info = channel, info
        self._is_live = bool(info.flags & Flag.LIVE)
        self._frame_seconds = request.n / info.rate.value if self._is_live else 0.0
        self._discarded = 0
        self._next = first_frame
        self._ahead: Piece | None = None
        """The piece that showed the capture before it to be over."""
        self._held: set[int] = set()
        self._fetching: list[Assembly] = []
        """In the order of their turns. The first `most_fetches` may have a fetch under way."""
        self._turn_ended = threading.Condition()
        payload_bytes = min(info.largest_payload, channel.link.largest_payload)
        self._limits = CommandLimits(info.most_shifts, info.most_stages, payload_bytes)
        self._streamed = self.divided(request).parts[0]
        self._inbox, self._tag, self._window = self._start()

    @property
    def ended(self) -> bool:
        return self._inbox.closed

    def end(self) -> None:
        """Stop listening, as the device is about to be told something that ends the stream."""
        self._channel.close_inbox(self._inbox)

    def divided(self, request: Request) -> Division:
        """The request in parts that the device takes."""
        return divide(request, self._limits)

    def take(self) -> Assembly | None:
        """The next capture, complete and with its frame held, or None once the stream has ended."""
        while not self.ended and (assembly := self._collect()):
            self._next = assembly.frame + 1
            if self._is_live and not self._info.is_replay:
                self.backlog = time.monotonic() - self._inbox.arrived_at
                if self._inbox.arrived_at < self.wanted_from:
                    self._discarded += assembly.received
                    continue
            self._held.add(assembly.frame)
            try:
                self._complete(assembly)
            except FrameLost:
                self.release(assembly.frame)
                self._discarded += assembly.received
            else:
                return assembly
        return None

    def take_discarded(self) -> int:
        """How many samples have arrived and been thrown away since the last call."""
        count, self._discarded = self._discarded, 0
        return count

    def fetch(self, frame: int, request: Request) -> Assembly:
        """Another capture of a held frame. Raises `FrameLost` if that is no longer to be had.

        The request must be within the device's limits.
        """
        assembly = Assembly(frame, request)
        try:
            self._complete(assembly)
        except LinkError as error:  # The next `take` meets it too, and reports it.
            raise FrameLost(*error.args) from error
        return assembly

    def release(self, frame: int) -> None:
        """Let a frame go. A finalizer may call this, so only the next `take` tells the device."""
        self._held.discard(frame)

    def _start(self) -> tuple[Inbox, int, int]:
        size = PAIR.itemsize * size_of(self._streamed)
        window = _RADIO_WINDOW * (2 if self._frame_seconds < _SHORT_FRAME_SECONDS else 1)
        # A replay has all its frames at hand, so a long queue costs it no buffers.
        window = self._info.most_held if self._info.is_replay else window
        window = min(window, self._info.most_held, max(_SMALLEST_WINDOW, _QUEUE_BYTES // size))
        command = messages.encode_stream(self._next, window, self._streamed)
        for timeout in TIMEOUT_SECONDS:
            inbox = Inbox(window * size)
            tag = self._channel.send(Kind.STREAM, command, inbox)
            answer = self._channel.answer(inbox, Kind.STARTED, timeout)
            if granted := messages.decode_started(answer or b""):
                return inbox, tag, min(window, granted)
        raise self._channel.give_up()

    def _piece(self, inbox: Inbox, timeout: float) -> Piece | None:
        payload = self._channel.answer(inbox, Kind.SAMPLES, timeout)
        return None if payload is None else Piece.decode(payload)

    def _collect(self) -> Assembly | None:
        """What the stream brings of the next frame, which may have gaps."""
        if (piece := self._first_piece()) is None:
            return None
        # A device that is not live skips nothing, so a jump is a frame that was lost on the way.
        assembly = Assembly(piece.frame if self._is_live else self._next, self._streamed)
        while piece and assembly.add(piece):
            if piece.end == piece.total:
                return assembly
            piece = self._piece(self._inbox, TIMEOUT_SECONDS[0])
        self._ahead = piece
        return assembly

    def _first_piece(self) -> Piece | None:
        piece, self._ahead = self._ahead, None
        for timeout in TIMEOUT_SECONDS:
            self._make_room()
            keep = sorted(self._held.copy())
            self._channel.send(Kind.RELEASE, messages.encode_release(self._tag, self._next, keep))
            timeout += self._frame_seconds
            piece = piece or self._piece(self._inbox, timeout)
            deadline = time.monotonic() + timeout
            while piece and not self._is_new(piece):
                self._discarded += piece.pairs.size
                piece = self._piece(self._inbox, timeout) if time.monotonic() < deadline else None
            if piece or self.ended:
                return piece
        raise self._channel.give_up()

    def _is_new(self, piece: Piece) -> bool:
        return piece.frame >= self._next and piece.total == size_of(self._streamed)

    def _make_room(self) -> None:
        """With the window full the device sends nothing, so the oldest idle frame has to go."""
        with self._turn_ended:
            while len(held := self._held.copy()) >= self._window and not self.ended:
                if idle := held.difference(each.frame for each in self._fetching):
                    self.release(min(idle))
                else:
                    self._turn_ended.wait(TIMEOUT_SECONDS[0])

    def _complete(self, assembly: Assembly) -> None:
        """Fetch what is missing, in turns with the other threads."""
        with self._turn_ended:
            self._fetching.append(assembly)
        try:
            self._fill_gaps(assembly)
        finally:
            with self._turn_ended:
                self._fetching.remove(assembly)
                self._turn_ended.notify_all()

    def _await_turn(self, assembly: Assembly) -> None:
        """Go to the back of the line. With a semaphore, a thread that returns would overtake."""
        with self._turn_ended:
            self._fetching.remove(assembly)
            self._fetching.append(assembly)
            self._turn_ended.notify_all()
            self._turn_ended.wait_for(lambda: assembly in self._fetching[: self._info.most_fetches])

    def _fill_gaps(self, assembly: Assembly) -> None:
        """A link that keeps damaging pieces is asked for shorter ones."""
        longest = assembly.pairs.size if self._info.most_fetches > 1 else _TURN_SAMPLES
        most, failures, busy_until = longest, 0, time.monotonic() + _BUSY_SECONDS
        inbox = Inbox(assembly.pairs.nbytes)
        while wanted := assembly.first_gap()[:most]:
            if failures == len(TIMEOUT_SECONDS):
                raise self._channel.give_up()
            try:
                gained = self._fetch_part(inbox, assembly, wanted, TIMEOUT_SECONDS[failures])
            except Busy:  # With fetches that we gave up on.
                if time.monotonic() > busy_until:
                    raise
                time.sleep(_BUSY_PAUSE_SECONDS)
                continue
            if gained:
                most, failures = min(8 * most, longest), 0
                busy_until = time.monotonic() + _BUSY_SECONDS
            else:
                most, failures = _REPAIR_SAMPLES[failures > 0], failures + 1

    def _fetch_part(self, inbox: Inbox, assembly: Assembly, wanted: range, timeout: float) -> bool:
        """Fetch the samples in `wanted`, and say whether anything new came."""
        self._await_turn(assembly)
        if self.ended or assembly.frame not in self._held:
            raise FrameLost(f"{self._channel.name} no longer holds the frame")
        command = messages.encode_fetch(self._tag, assembly.frame, wanted, assembly.request)
        self._channel.send(Kind.FETCH, command, inbox)
        gained, deadline = False, time.monotonic() + timeout
        while not self.ended and (piece := self._piece(inbox, timeout)):
            if assembly.add(piece):
                gained, deadline = True, time.monotonic() + timeout
                if piece.end >= wanted.stop:
                    break
            elif time.monotonic() > deadline:
                break
        return gained
