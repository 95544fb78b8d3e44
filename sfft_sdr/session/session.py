"""Sensing that runs in the background, and whose source and settings change as it runs."""

import atexit
import threading
import time
from collections.abc import Callable, Hashable, Iterable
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
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session.outbox import Failures
from sfft_sdr.session.outputs import ClosingSink, Tap
from sfft_sdr.session.overview_worker import second_reader
from sfft_sdr.session.runner import Command, Runner
from sfft_sdr.session.sweeping import SweepPlanner
from sfft_sdr.session.updates import State, Switches, Update

SCENE = "test scene"
"""The `State.spec` of a scene that was made in code. No source can be opened by that name."""
_MOST_FAILURES, _EXIT_SECONDS = 16, 2.0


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
        self._lock = threading.RLock()
        self._runner: Runner | None = None
        self._switches = Switches(viewing)
        self._settings = Settings()
        """For the next source: those in force or on their way, with their defaults left open."""
        self._span: Span | None = None
        self._opening: object = None
        """Stands for the newest request for a source, until that is settled."""
        self._held: list[tuple[Hashable, Command]] = []
        """The commands that wait meanwhile, for the new source."""
        self._failures = Failures(maxlen=_MOST_FAILURES)
        self._dropped = 0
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
            runner, state = self._runner, self._state
            if runner and state.live and state.spec == spec and not state.ended:
                self._reopen(runner, options or SourceOptions(), settings)
            else:
                self._request(spec, lambda: open_spec(spec, options), settings)

    def open_scene(self, scene: Scene) -> None:
        """Change to the simulator, on a scene made in code."""
        self._request(SCENE, lambda: Simulator(scene, name=SCENE), None)

    def configure(self, settings: Settings) -> None:
        """Change how frames are sensed.

        While paused, the frame is read again. At another size, a frame from the same start is read.
        """
        self.adjust(**vars(settings))

    def adjust(self, **changes: Any) -> None:
        """`configure` some fields, on top of what was last asked for. A bad one raises at once."""
        with self._lock:
            self._settings = wanted = replace(self._settings, **changes)
            self._post(("adjust", *changes), partial(self._adjust, changes, wanted))

    def retune(self, options: SourceOptions) -> None:
        """Change the settings of the source that `options` name."""
        named = (key for key, value in vars(options).items() if value is not None)
        self._post(("retune", *named), lambda runner: runner.retune(options))

    def seek(self, sample: int) -> None:
        """Go on from `sample`, or from the nearest at which a whole frame starts."""
        self._post("seek", lambda runner: runner.seek(int(sample)))

    def step(self) -> None:
        """Pause, and read one more frame."""
        self.set_paused(True)
        self._post(object(), Runner.step)  # No step replaces another.

    def sweep(self, planner: SweepPlanner | None) -> None:
        """Sweep as the result of `planner` directs, pass after pass. None stops, and tunes back."""
        if runner := self._runner:
            runner.ask("sweep", partial(Runner.sweep_by, planner=planner))

    def record_to(self, sink: ClosingSink, *, sparse: bool = False) -> None:
        """Show `sink` each new frame of the open source, and close it when that changes or ends.

        While kernels compile, a radio's frames come with their previews, unless it is `sparse`.
        """
        with self._lock:
            if runner := self._runner:
                runner.outputs.is_sparse, runner.outputs.sink = sparse, sink
                runner.ask("record", Runner.warn_of_wait)
            else:
                sink.close()

    def zoom(self, hz: Span | None, seconds: Span | None = None) -> None:
        """Ask for `Update.zooms` of these frequencies, and `Update.stretch` of these times."""
        with self._lock:
            self._span = hz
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
        if self._state.ended:
            raise SourceError(f"{source.name} has ended, and its samples were not kept")
        extraction, tap = Extraction(source, at, width, Settings(), TimeRange()), Tap(source, stop)
        runner.outputs.taps.append(tap)
        return extraction.pieces_of(tap)

    def set_paused(self, on: bool) -> None:
        """Pause or resume. A frame that is being read still comes, as does a new source's first."""
        self.switch(paused=on)

    def set_reference(self, on: bool) -> None:
        """Choose whether frames are compared with their full FFT, for `Update.compared`."""
        self.switch(reference=on)

    def switch(self, **changes: bool) -> None:
        """Set fields of `Switches`."""
        with self._lock:
            before, self._switches = self._switches, self._switches._replace(**changes)
            if self._runner and self._switches != before:
                command = partial(Runner.switch, switches=self._switches)
                self._runner.ask("switch", command, interrupts=False)

    def poll(self) -> Update:
        """Return what has happened since the last call, without waiting."""
        with self._lock:
            runner = self._runner
            update = runner.take_update() if runner else Update(failures=self._failures.take())
            switches, opening = self._switches, self._opening is not None
            self._dropped += update.dropped
            busy = opening or update.state.busy
            if runner and not busy:
                self._settings = runner.settings
            state = replace(update.state, paused=switches.paused, auto_budget=switches.auto_budget)
            return replace(
                update,
                dropped=self._dropped,
                comparisons=update.comparisons if switches.reference and not update.preview else [],
                state=replace(state, busy=busy, opening=opening),
                snapshot=update.snapshot if switches.tracing else None,
            )

    def close(self) -> None:
        """Begin to close the source, without waiting. Later commands are ignored."""
        with self._lock:
            if not self._closed:  # The process aborts if it ends while a thread is in SciPy's FFT.
                atexit.register(self.wait_closed, _EXIT_SECONDS)
            self._closed, self._opening = True, None
            self._replace_runner(None)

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

    @property
    def _state(self) -> State:
        return runner.outbox.state if (runner := self._runner) else State()

    def _post(self, kind: Hashable, command: Command) -> None:
        with self._lock:
            if self._opening:
                self._held.append((kind, command))
            elif self._runner:
                self._runner.ask(kind, command)

    def _adjust(self, changes: dict[str, Any], wanted: Settings, runner: Runner) -> None:
        try:
            runner.adjust(changes)
        finally:  # Refused settings must not be kept for the next source.
            with self._lock:
                if self._settings is wanted and self._runner is runner:
                    self._settings = runner.settings

    def _request(self, spec: str, opener: Callable[[], Source], settings: Settings | None) -> None:
        with self._lock:
            if not self._closed:
                self._opening, self._held = object(), []
                self._start("sensing", partial(self._serve, self._opening, spec, opener, settings))

    def _reopen(self, runner: Runner, options: SourceOptions, settings: Settings | None) -> None:
        """A radio opens only once, so one that is open already is tuned as if it were new."""
        self._opening, self._held = (request := object()), []

        def retune(runner: Runner) -> None:
            runner.attempt(runner.retune, options, settings)
            self._settle(request)

        runner.ask("reopen", retune)

    def _settle(self, request: object, *errors: Exception) -> None:
        """End the wait for a source. The commands go to whichever is open now."""
        with self._lock:
            if self._opening is request:
                self._failures += errors
                held, self._held, self._opening = self._held, [], None
                for kind, command in held:
                    self._post(kind, command)

    def _start(self, name: str, work: Callable[[], None]) -> threading.Thread:
        # A daemon, because a vendor's library may never return from a call.
        thread = threading.Thread(target=work, name=name, daemon=True)
        thread.start()
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        return thread

    def _serve(
        self, request: object, spec: str, opener: Callable[[], Source], settings: Settings | None
    ) -> None:
        """The life of a source's thread. It opens and plans while the old source plays on."""
        try:
            with self._one_opener, ExitStack() as unless_used:
                if self._closer:  # It may hold the very radio that is wanted.
                    self._closer.join()
                if self._opening is not request:
                    return
                if (old := self.source) and old.live and self._state.spec == spec:
                    old.close()  # Sensing has failed on this radio, which it may still hold.
                source = unless_used.enter_context(adjustable(opener()))
                settings = settings or self._settings
                runner = Runner(spec, source, settings, self._switches, self._failures)
                with self._lock:  # So no update has the new source's frames and is still opening.
                    if self._opening is not request:
                        return
                    unless_used.pop_all()
                    self._replace_runner(runner)
                    self._settle(request)
        except Exception as error:
            self._settle(request, error)
        else:
            runner.run()

    def _replace_runner(self, runner: Runner | None) -> None:
        old, self._runner = self._runner, runner
        if runner:
            self._settings = runner.settings
            runner.switch(self._switches)
            runner.zoom.look_at(self._span)
        if old:
            old.stop()
            if old.source.live:
                # Its thread may be waiting through an outage, and closing may be slow.
                self._closer = self._start("closing", old.source.close)
