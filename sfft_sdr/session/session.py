"""Sensing that runs in the background, and whose source and settings change as it runs."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any, Self

from sfft_sdr.channel.extraction import Extraction, Piece
from sfft_sdr.drivers.excerpt import TimeRange
from sfft_sdr.drivers.offsets import adjustable
from sfft_sdr.drivers.schemes import open_spec
from sfft_sdr.drivers.simulator import Scene, Simulator
from sfft_sdr.drivers.source import Source, SourceError, SourceOptions
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.sensing.frame_size import with_viewing_size
from sfft_sdr.sensing.loop import FrameLoop, plan_cold
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session.commands import (
    ClosingSink,
    Commands,
    Inbox,
    OpenRequest,
    Recording,
    SweepPlanner,
)
from sfft_sdr.session.epoch import Outbox
from sfft_sdr.session.overview_worker import second_reader
from sfft_sdr.session.runner import Runner
from sfft_sdr.session.tap import Tap
from sfft_sdr.session.updates import State, Update

SCENE = "test scene"
"""The `State.spec` of a scene that was made in code. No source can be opened by that name."""


class Session:
    """Runs sensing on a background thread, as the window does. It needs no Qt.

    Every method but `wait_closed` returns at once, and `poll` delivers the results and errors. A
    command replaces an earlier one of its kind that is still waiting. If a command is refused,
    sensing goes on as before. A ``with`` block closes the session.

    Parameters
    ----------
    viewing
        Suit the session to a window. A small frame's reading then comes together with its full
        FFT, and a recording gets an overview and a default frame size that suits it.
    """

    def __init__(self, *, viewing: bool = False) -> None:
        self._inbox = Inbox(viewing=viewing)
        self._lock = self._inbox.changed
        self._outbox = Outbox(self._lock)
        self._runner: Runner | None = None
        self._threads: list[threading.Thread] = []
        self._one_opener = threading.Lock()
        self._closer: threading.Thread | None = None
        self._closed = False

    @property
    def source(self) -> Source | None:
        """The open source, or None. Read its attributes, but leave its frames to the session."""
        return runner.source if (runner := self._runner) else None

    def open(
        self, spec: str, options: SourceOptions | None = None, settings: Settings | None = None
    ) -> None:
        """Change to the source that `spec` names. The `settings` apply only if it opens."""
        with self._lock:
            state = self._outbox.state
            is_open = state.live and state.spec == spec and not state.ended  # A radio opens once.
            opener = None if is_open else lambda: adjustable(open_spec(spec, options))
            self._request(OpenRequest(spec, opener, options, settings))

    def open_scene(self, scene: Scene) -> None:
        """Change to the simulator, on a scene made in code."""
        self._request(OpenRequest(SCENE, lambda: adjustable(Simulator(scene, name=SCENE))))

    def configure(self, settings: Settings) -> None:
        """Change how frames are sensed.

        While paused, the frame is read again. At another size, a frame from the same start is read.
        """
        self._post(settings=settings)

    def adjust(self, **changes: Any) -> None:
        """`configure` some fields, on top of what was last asked for. A bad one raises at once."""
        with self._lock:
            if "n" in changes and self._inbox.switches.auto_budget:
                changes["budget"] = None
            self.configure(replace(self._inbox.wanted, **changes))

    def retune(self, options: SourceOptions) -> None:
        """Change the settings of the source that `options` name."""
        named = {key: value for key, value in vars(options).items() if value is not None}
        with self._lock:
            self._post(options=replace(self._inbox.commands.options or options, **named))

    def seek(self, sample: int) -> None:
        """Go on from `sample`, or from the nearest at which a whole frame starts."""
        self._post(seek=int(sample), steps=0)

    def step(self) -> None:
        """Pause, and read one more frame."""
        with self._lock:
            self.set_paused(True)
            self._post(steps=self._inbox.commands.steps + 1)

    def sweep(self, planner: SweepPlanner | None) -> None:
        """Sweep as the result of `planner` directs, pass after pass. None stops, and tunes back."""
        self._post(sweep=planner, end_sweep=True)

    def record_to(self, sink: ClosingSink, *, sparse: bool = False) -> None:
        """Show `sink` each new frame until the source changes or ends, and then close it.

        While kernels compile, a radio's frames come with their previews, unless it is `sparse`.
        """
        self._post(recording=Recording(sink, sparse))

    def zoom(self, hz: Span | None, seconds: Span | None = None) -> None:
        """Ask for `Update.zooms` of these frequencies, and `Update.stretch` of these times."""
        with self._lock:
            self._inbox.span = hz
            if runner := self._runner:
                runner.zoom.look_at(hz)
                runner.overview.look_at(seconds)

    def extract(
        self, source: Source, at: float, width: float, times: TimeRange, stop: threading.Event
    ) -> Iterable[Piece]:
        """A channel of the open `source`, for another thread to read until `stop` is set.

        A live source gives the frames from now on, whatever `times` are. Bad values raise at once.
        """
        if not ((runner := self._runner) and runner.source is source):
            raise SourceError(f"{source.name} is no longer open")
        if not source.live:
            pieces = Extraction(second_reader(source), at, width, Settings(), times)
            return takewhile(lambda _: not stop.is_set(), pieces)
        if self._outbox.state.ended:
            raise SourceError(f"{source.name} has ended, and its samples were not kept")
        extraction, tap = Extraction(source, at, width, Settings(), TimeRange()), Tap(source, stop)
        runner.taps = [*(each for each in runner.taps if not each.stop.is_set()), tap]
        return extraction.pieces_of(tap)

    def set_paused(self, on: bool) -> None:
        """Pause or resume. A frame that is being read still comes, as does a new source's first."""
        self.switch(paused=on)

    def set_reference(self, on: bool) -> None:
        """Choose whether frames are compared with their full FFT, for `Update.compared`."""
        self.switch(reference=on)

    def set_tracing(self, on: bool) -> None:
        self.switch(tracing=on)

    def switch(self, **changes: bool) -> None:
        """Set fields of `Switches`."""
        with self._lock:
            self._inbox.switches = self._inbox.switches._replace(**changes)
            self._lock.notify_all()

    def poll(self) -> Update:
        """Return what has happened since the last call, without waiting."""
        with self._lock:
            update, inbox, runner = self._outbox.take(), self._inbox, self._runner
            switches = inbox.switches
            state = replace(update.state, paused=switches.paused, auto_budget=switches.auto_budget)
            return replace(
                update,
                comparisons=update.comparisons if switches.reference and not update.preview else [],
                overview=runner.overview.overview if runner and not update.preview else None,
                stretch=runner.overview.stretch if runner else None,
                state=replace(state, busy=inbox.busy, opening=inbox.opening is not None),
                snapshot=update.snapshot if switches.tracing else None,
            )

    def close(self) -> None:
        """Begin to close the source, without waiting. Later commands are ignored."""
        with self._lock:
            self._closed, self._inbox.opening = True, None
            self._outbox.begin(State())
            self._replace_runner(None)
            self._post()

    def wait_closed(self, seconds: float) -> bool:
        """After `close`, wait for the threads to end, and say whether they did in time."""
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))
        return not any(thread.is_alive() for thread in self._threads)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _post(self, **commands: object) -> None:
        inbox = self._inbox
        with self._lock:
            vars(inbox.commands).update(commands)
            if self._runner:
                self._runner.source.interrupt()
            elif not inbox.opening:  # Nobody will take them, but settings hold for the next source.
                inbox.settings = inbox.commands.settings or inbox.settings
                self._drop_commands(Commands())
            self._lock.notify_all()

    def _drop_commands(self, kept: Commands) -> None:
        if self._inbox.commands.recording:
            self._inbox.commands.recording.sink.close()
        self._inbox.commands = kept

    def _request(self, request: OpenRequest) -> None:
        with self._lock:
            if self._closed:
                return
            # Of what was asked of the old source, only the settings may reach the new one.
            waiting, working = self._inbox.commands, self._inbox.working or Commands()
            settings = None if request.settings else waiting.settings or working.settings
            self._drop_commands(Commands(settings=settings, end_sweep=waiting.end_sweep))
            self._inbox.opening = request
            if request.opener:
                self._start("sensing", partial(self._serve, request, request.opener))
            else:
                self._post(reopen=request)

    def _start(self, name: str, work: Callable[[], None]) -> threading.Thread:
        # A daemon, because a vendor's library may never return from a call.
        thread = threading.Thread(target=work, name=name, daemon=True)
        thread.start()
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        return thread

    def _serve(self, request: OpenRequest, opener: Callable[[], Source]) -> None:
        """The life of a source's thread."""
        try:
            with self._one_opener:
                runner = self._take_over(request, opener)
        except Exception as error:
            with self._lock:
                if self._inbox.opening is request:
                    self._outbox.update.failures.append(error)
                    self._inbox.opening = None
                    self._post()
        else:
            if runner:
                runner.run()

    def _take_over(self, request: OpenRequest, opener: Callable[[], Source]) -> Runner | None:
        """Open and plan while the old source plays on. None if the request has been replaced."""
        inbox = self._inbox
        if self._closer:  # It may hold the very radio that is wanted.
            self._closer.join()
        if inbox.opening is not request:
            return None
        if (old := self._runner) and old.source.live and self._outbox.state.spec == request.spec:
            old.source.close()  # Sensing has failed on this radio, which it may still hold.
        with ExitStack() as unless_used:
            source = unless_used.enter_context(opener())
            settings = inbox.commands.settings or request.settings or inbox.settings
            sized = with_viewing_size(source, settings) if inbox.viewing else settings
            loop = FrameLoop(source, plan_cold(source, sized))
            with self._lock:  # So no update has the new source's frames and is still opening.
                if inbox.opening is not request:
                    return None
                unless_used.pop_all()
                inbox.opening, inbox.settings = None, settings
                if inbox.commands.settings is settings:
                    inbox.commands.settings = None
                self._replace_runner(runner := Runner(request.spec, loop, inbox, self._outbox))
                for worker in runner.workers:
                    self._start(type(worker).__name__, worker.run)
                return runner

    def _replace_runner(self, runner: Runner | None) -> None:
        old, self._runner, self._inbox.working = self._runner, runner, None
        self._lock.notify_all()
        if old:
            for worker in old.workers:
                worker.stop()
            if old.source.live:
                # Its thread may be waiting through an outage, and closing may be slow.
                self._closer = self._start("closing", old.source.close)
