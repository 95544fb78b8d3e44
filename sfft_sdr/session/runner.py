"""A session's thread at work: the frame loop on one source, with commands between its frames."""

import math
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from sfft_sdr.common.errors import UserError
from sfft_sdr.common.notices import Notice
from sfft_sdr.core import compiling
from sfft_sdr.drivers.offsets import without_offsets
from sfft_sdr.drivers.recording.stream import StandardInput
from sfft_sdr.drivers.simulator import SimulatedFrame
from sfft_sdr.drivers.source import FrameInfo, FrameLost, Source, SourceError, SourceOptions
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.sensing.advice import Adviser, AutoBudget
from sfft_sdr.sensing.frame_size import with_viewing_size
from sfft_sdr.sensing.loop import FrameLoop, Pacer, Sensed, SharedFrame, plan_cold
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.warm_up import warm_up
from sfft_sdr.session import reference_worker
from sfft_sdr.session.outbox import Failures, Outbox
from sfft_sdr.session.outputs import Outputs
from sfft_sdr.session.overview_worker import OverviewWorker
from sfft_sdr.session.preview import preview
from sfft_sdr.session.sweeping import SweepDriver, SweepPlanner
from sfft_sdr.session.updates import Compared, Snapshot, State, Switches, Update
from sfft_sdr.session.worker import in_background
from sfft_sdr.session.zoom_worker import ZoomWorker

_POLL_SECONDS = 0.005
_MOMENT_SECONDS = 0.1
"""Once so much of a radio's signal waits besides the next frame, only analysis gets the time."""
_MOST_SAMPLES = 1 << 24
"""A reading's size follows the samples that it used, so fewer large ones wait to be polled."""

Command = Callable[["Runner"], None]


class Runner:
    """Plans when it is made. `run` then senses until `stop`.

    Other threads use `ask`, `take_update` and `stop`. The other public methods are for commands.
    Its errors go to `failures`, which outlast it.
    """

    def __init__(
        self, spec: str, source: Source, settings: Settings, switches: Switches, failures: Failures
    ) -> None:
        self.source, self.settings, self._switches = source, settings, switches
        self._loop = FrameLoop(source, self._plan(settings))
        self._is_radio = source.live and not isinstance(without_offsets(source), StandardInput)
        self._lock = threading.Condition()
        self._commands: dict[Hashable, Command] = {}
        self._busy = self._stopped = False
        self._failures, self._dropped = failures, 0
        state = State(spec=spec, name=source.name, length=source.length, live=source.live)
        self.outbox = Outbox(state)
        self._jump(settings=self._loop.sensor.settings, position=0)
        self.sweep = SweepDriver(self._loop, partial(self.attempt, self.retune))
        self.overview, self.zoom = OverviewWorker(source, self._report), ZoomWorker(self._report)
        self._reference = reference_worker.ReferenceWorker(self._report, viewing=switches.viewing)
        self._workers = self._reference, self.overview, self.zoom
        self.outputs = Outputs(failures.append)
        self._warming = in_background(warm_up, source, self._loop.sensor)
        self._proven: tuple[Sensor, Settings] | None = None
        """The last sensor that has read a frame, and the settings that it was planned from."""
        self._surveyed: Sensor | None = None
        """The one that the overview was last asked for, unless the tuning has changed since."""
        self._previewed: Sensor | None = None
        """The one that the last preview was made for."""
        self._newest: Sensed | None = None
        self._unread: SharedFrame | None = None
        """A frame that has been previewed, and is the next to be read."""
        self._owed = 1
        """Frames to take at once, even while paused."""
        self._looped: FrameInfo | None = None
        """The last frame of a loop's earlier passes, from whose end the readings' time runs on."""
        self._pacer, self._adviser, self._auto_budget = Pacer(), Adviser(), AutoBudget()

    def ask(self, kind: Hashable, command: Command, *, interrupts: bool = True) -> None:
        """Have it carried out before the next frame, in place of any that waits of its `kind`."""
        with self._lock:
            self._commands.pop(kind, None)
            self._commands[kind], self._busy = command, True
            self._lock.notify()
            if interrupts:
                self.source.interrupt()

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            self._lock.notify()
        for worker in self._workers:
            worker.stop()

    def take_update(self) -> Update:
        """What has happened since the last call. That goes for its `dropped` too."""
        with self._lock:
            update = self.outbox.take()
            dropped, self._dropped = self._dropped, 0
            return replace(
                update,
                dropped=dropped,
                failures=self._failures.take(),
                overview=None if update.preview else self.overview.overview,
                stretch=self.overview.stretch,
                state=replace(update.state, busy=self._busy),
                sweep=self.sweep.progress,
            )

    def run(self) -> None:
        """Close the source at the end, and wait for the workers."""
        if self.source.sampling:
            Notice("A sparse recording has no whole frames, so no full FFT is shown.").publish()
        for worker in self._workers:
            worker.start()
        with self.source:
            while self._wait():
                try:
                    self._carry_out_commands()
                    if (step := self._next_step()) and not self._delay():
                        step()
                except FrameLost:
                    self._owed += 1  # The next takes its place.
                except Exception as error:
                    self._recover(error)
                if self.outbox.state.ended:
                    self.outputs.end()
            self.outputs.end()
            self._newest = self._unread = None
        for worker in self._workers:
            worker.join()

    def attempt(self, work: Callable[..., None], *arguments: Any) -> None:
        """Report its error, and go on."""
        try:
            work(*arguments)
        except Exception as error:
            self._report(error)

    def switch(self, switches: Switches) -> None:
        before, self._switches = self._switches, switches
        if before.paused != switches.paused:
            self._pacer = Pacer()
        if before.paused and not switches.paused:
            self._skip_to_present()
        if switches.loop and not before.loop and not self.outbox.state.failed:
            self.outbox.post_state(ended=False)

    def step(self) -> None:
        self._skip_to_present()
        self._owed += 1

    def adjust(self, changes: dict[str, Any]) -> None:
        settings = replace(self.settings, **changes)
        self._adopt(self._plan(settings), settings)

    def retune(self, options: SourceOptions, settings: Settings | None = None) -> None:
        rate, wanted = self.source.sample_rate, settings or self.settings
        asked = options.sample_rate or rate
        if 0 < asked < math.inf and (settings or not wanted.suits_both(rate, asked)):
            Sensor(wanted.completed(asked), asked)  # A refusal must come before anything changes.
        offset_hz = self.source.tuning.frequency_offset_hz
        self.source.retune(options)
        self._surveyed = None
        self.sweep.home_hz += self.source.tuning.frequency_offset_hz - offset_hz
        if self.source.length is not None and self.source.seekable:
            # Only its offsets can have changed, so a recording stays on its frame.
            self.seek(self.outbox.state.position or 0)
        else:
            self._start_afresh()
        if options.center_hz is not None:
            self.sweep.home_hz = self.source.center_hz
            self.sweep.end(SourceError("the source was tuned away from its hop"))
        if settings or not wanted.suits_both(rate, self.source.sample_rate):
            self._adopt(self._plan(wanted), wanted)

    def seek(self, sample: int) -> None:
        if self.source.length is not None:
            sample = min(sample, self.source.length - self._loop.sensor.n)
        self.source.seek(max(0, sample))
        self._loop.watch.forget()
        self._start_afresh(position=max(0, sample), ended=False, failed=False)

    def sweep_by(self, planner: SweepPlanner | None) -> None:
        self.sweep.end()
        if planner:
            self._unread = None
            self.sweep.begin(planner)

    def warn_of_wait(self) -> None:
        if self.outputs.is_sparse and self._is_radio and not self._warming.done():
            Notice(
                "A sparse recording has to wait for the kernels, and the radio's queue holds only "
                "some seconds. To keep all of this time, record whole frames."
            ).publish()

    def _report(self, error: Exception) -> None:
        if not self._stopped:  # It may only be that its source was closed under it.
            self._failures.append(error)

    @property
    def _resting(self) -> bool:
        return self._switches.paused or self.outbox.state.ended

    @property
    def _plays_on(self) -> bool:
        """Whether previewed frames may go unread. Those that somebody counts on must wait."""
        if self._resting or self.sweep.under_way:
            return False
        if self._is_radio:
            return not (self.outputs.sink and self.outputs.is_sparse)
        return self.source.length is None and not self.source.live and not self.outputs.sink

    def _next_step(self) -> Callable[[], None] | None:
        """What there is to do, unless a command comes first."""
        state, newest, sensor = self.outbox.state, self._newest, self._loop.sensor
        if not self._warming.done():
            wanted = compiling.under_way() and self._switches.previews and not state.failed
            is_shown = self._unread and self._previewed is sensor and not self._plays_on
            is_empty = state.ended and not newest
            return self._preview if wanted and not (is_shown or is_empty) else None
        if newest and self._unread is newest.frame:
            return self._read_again
        if self._owed or self._unread or not self._resting:
            return self._read_next
        is_stale = newest and newest.sensor is not sensor and not state.failed
        return self._read_again if is_stale else None

    def _delay(self) -> float:
        """The seconds until the next step is due. A source that is not live plays in real time."""
        if self._warming.done():
            is_paced = not (self._owed or self._unread or self._resting)
        else:
            is_paced = self._plays_on
        return self._pacer.delay() if is_paced and not self.source.live else 0

    def _wait(self) -> bool:
        """Wait for a command or for the next step's time. False once it has been stopped."""
        with self._lock:
            while not (self._stopped or self._commands):
                idle = None if self._warming.done() else _POLL_SECONDS
                if (seconds := self._delay() if self._next_step() else idle) == 0:
                    break
                self._lock.wait(seconds)
        return not self._stopped

    def _carry_out_commands(self) -> None:
        with self._lock:
            commands, self._commands = self._commands, {}
        for command in commands.values():
            self.attempt(command, self)
        with self._lock:
            self._busy = bool(self._commands)
        if "switch" in commands and self._warming.done() and not self._next_step():
            self._read_again(announce=False)

    def _plan(self, settings: Settings) -> Sensor:
        sized = with_viewing_size(self.source, settings) if self._switches.viewing else settings
        return plan_cold(self.source, sized)

    def _adopt(self, sensor: Sensor, settings: Settings) -> None:
        resized = sensor.n != self._loop.sensor.n
        self._loop.sensor, self.settings = sensor, settings
        self._warming = in_background(warm_up, self.source, sensor)
        self._adviser, self._auto_budget = Adviser(), AutoBudget(after=self._auto_budget)
        last = self._unread or (self._newest and self._newest.frame)
        if resized:
            self._start_afresh(settings=sensor.settings)
            if self.source.seekable and last:
                self.seek(last.info.start_sample)
        else:
            self.outbox.post(advice=None)  # Its remedy would bring the old settings back.
            self.outbox.post_state(settings=sensor.settings)
            self._owed = max(self._owed, not last)

    def _skip_to_present(self) -> None:
        if self._is_radio:
            self._unread = None
            self.source.drop_backlog()

    def _jump(self, **changes: Any) -> None:
        """Begin a new epoch, with the source's tuning as it is now."""
        changes |= {"tuning": self.source.tuning, "limits": self.source.limits}
        with self._lock:
            self.outbox = Outbox(replace(self.outbox.state, **changes))

    def _start_afresh(self, **changes: Any) -> None:
        """Jump to frames of which those so far say nothing."""
        self._jump(**changes)
        self._newest, self._unread, self._owed, self._looped = None, None, 1, None
        self._pacer, self._adviser = Pacer(), Adviser()

    def _take(self) -> SharedFrame | None:
        """The source's next frame. Where there is none, post that it has ended."""
        self.sweep.tune()
        self._owed = max(0, self._owed - 1)
        frame = self._loop.take()
        if frame is None and self._switches.loop and self.source.seekable:
            self.source.seek(0)
            if self._newest:
                self._looped = self._newest.reading.frame
            frame = self._loop.take()
        if frame is None:
            self._owed = 0
            compared = self._newest and self._compare(self._newest, resting=True)
            with self._lock:
                self.outbox.post_state(ended=True)
                self.outbox.post(preview=None)
                if self._newest:
                    self._show(self._newest, compared, announce=False)
        return frame

    def _preview(self) -> None:
        """Show the PSD of a frame, while the sensor's kernels compile."""
        plays_on, sensor = self._plays_on, self._loop.sensor
        at_rest = self._newest.frame if self._newest and self._resting and not self._owed else None
        frame, self._unread = self._unread or at_rest or self._take(), None
        if frame is None:
            return
        with self._loop.skipping(frame):
            shown = preview(sensor, frame)
        if spectrum := shown.spectrum:
            spectrum.frame = self._in_loop_time(frame.info)
            spectrum.ongoing = self._loop.watch.ongoing
        self.outbox.post(preview=shown, snapshot=None, advice=None)
        self._unread, self._previewed = None if plays_on else frame, sensor
        if plays_on:
            self._newest = None
            self._pacer.spend(frame.info.seconds)
            if spectrum:
                self.outputs.record(Sensed(frame, spectrum, sensor))

    def _read_next(self) -> None:
        """Read a new frame, and hand it to everything that wants it."""
        self._warming.result()
        frame, self._unread = self._unread or self._take(), None
        if frame is None:
            return
        place = self._in_loop_time(frame.info)
        sensed = self._loop.read(frame, trace=self._switches.tracing, place=place)
        if self.source.tuning != self.outbox.state.tuning:
            self._jump()  # A sweep has hopped, or a radio has come back changed.
        self.outbox.post_state(ended=False, failed=False)
        measurement = self._loop.watch.newest
        assert measurement
        self.outputs.add(sensed, measurement)
        self._accept(sensed, measurement, announce=True)
        self._pacer.spend(frame.info.seconds)
        self.sweep.add(sensed.reading)
        if self._switches.auto_budget and not self._resting:
            budget = self._auto_budget.update(sensed.reading, sensed.sensor.budget)
            with suppress(UserError):  # Nobody asked for it, so its refusal is no error.
                if budget:
                    settings = replace(self.settings, budget=budget)
                    # A recording's default frame depends on the budget, and must not jump with it.
                    sized = replace(settings, n=self._loop.sensor.settings.n)
                    self._adopt(plan_cold(self.source, sized), settings)

    def _read_again(self, *, announce: bool = True) -> None:
        """Read the frame on show once more, with other settings."""
        if newest := self._newest:
            self._warming.result()
            frame, place, self._unread = newest.frame, newest.reading.frame, None
            sensed = self._loop.read_again(frame, place, trace=self._switches.tracing)
            measurement = None if sensed.sensor is newest.sensor else sensed.sensor.measure(frame)
            self._accept(sensed, measurement, announce=announce)

    def _in_loop_time(self, frame: FrameInfo) -> FrameInfo:
        if not self._looped:
            return frame
        # Time runs on from one pass to the next, but the signals jump, as after an outage.
        is_cut = frame.after_outage or frame.start_sample == 0
        return replace(frame.counted_from(self._looped), after_outage=is_cut)

    def _accept(self, sensed: Sensed, measurement: Measurement | None, *, announce: bool) -> None:
        """The `measurement` is None if it has been accepted before."""
        self._newest, self._proven = sensed, (sensed.sensor, self.settings)
        compared = self._compare(sensed, resting=self._resting)
        if measurement:
            frame = measurement, sensed.reading, sensed.sensor.window, self.outbox
            self.zoom.add(frame, now=self._has_time(sensed))
        self._show(sensed, compared, announce=announce)
        if self._switches.viewing and self._surveyed is not sensed.sensor:
            self._surveyed = sensed.sensor
            self.overview.request(sensed.sensor.settings)

    def _has_time(self, sensed: Sensed) -> bool:
        """Whether the next frame can wait for what only a window shows."""
        is_behind = self.source.backlog > _MOMENT_SECONDS + sensed.frame.info.seconds
        return not (is_behind or self.sweep.under_way or (self.source.live and self.outputs.sink))

    def _compare(self, sensed: Sensed, *, resting: bool) -> Compared | None:
        """The frame's full FFT if it is to come with the reading. Otherwise it may follow."""
        if not self._switches.reference or self.source.sampling:
            return None
        has_time = resting or self._has_time(sensed)
        self._reference.hurried = has_time and self._switches.hurry_reference
        is_quick = reference_worker.is_quick(sensed, live=self.source.live, resting=resting)
        if self._switches.viewing and has_time and is_quick:
            return self._reference.compare_now(sensed, self.outbox)
        self._reference.offer(sensed, self.outbox)
        return None

    def _show(self, sensed: Sensed, compared: Compared | None, *, announce: bool) -> None:
        """Without `announce`, the reading serves only the snapshot and the advice."""
        (frame, reading, sensor), resting, snapshot = sensed, self._resting, None
        if reading.trace is not None:
            original = frame.original
            truth = original.truth() if isinstance(original, SimulatedFrame) else None
            snapshot = Snapshot(reading, truth, frame if resting else None)
        # A frame that stays on show is judged alone, and not by those before it.
        advice = self._adviser.update(reading, sensor.settings, alone=resting)
        with self._lock:  # So that no poll has the reading without its full FFT.
            self.outbox.post(snapshot=snapshot, advice=advice, preview=None)
            if announce:
                room = max(2, _MOST_SAMPLES // reading.samples_used)
                self._dropped += self.outbox.add("readings", reading, room)
                self.outbox.post_state(position=frame.info.start_sample)
            if compared:
                reference_worker.post(compared, self.outbox)

    def _recover(self, error: Exception) -> None:
        """Go back from settings that have never worked. After any other error, stand still."""
        with self._lock:
            if self._proven and self._proven[0] is not self._loop.sensor:
                self.attempt(self._adopt, *self._proven)
            else:
                self._owed, self._unread = 0, None
                self.outbox.post_state(ended=True, failed=True)
            self.outbox.post(preview=None)
            self._report(error)
