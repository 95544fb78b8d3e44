"""A session's thread at work: the frame loop on one source, with commands between its frames."""

import math
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from typing import Any

from sfft_sdr.channel import rebuilding
from sfft_sdr.common.errors import UserError
from sfft_sdr.common.notices import Notice
from sfft_sdr.core import compiling
from sfft_sdr.drivers.offsets import without_offsets
from sfft_sdr.drivers.recording.stream import StandardInput
from sfft_sdr.drivers.source import FrameInfo, FrameLost, SourceError, SourceOptions
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.sensing.advice import AutoBudget
from sfft_sdr.sensing.frame_size import with_viewing_size
from sfft_sdr.sensing.loop import FrameLoop, Pacer, Sensed, SharedFrame, plan_cold
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session.commands import Commands, Inbox, Recording
from sfft_sdr.session.epoch import Epoch, Outbox
from sfft_sdr.session.overview_worker import OverviewWorker
from sfft_sdr.session.presenter import Presenter
from sfft_sdr.session.preview import preview
from sfft_sdr.session.sweeping import SweepDriver
from sfft_sdr.session.tap import Tap
from sfft_sdr.session.updates import Compared, State
from sfft_sdr.session.warming import Warming
from sfft_sdr.session.zoom_worker import ZoomWorker

_POLL_SECONDS = 0.005


class Phase(Enum):
    """What a runner does next, unless a command comes first."""

    WAITING = auto()
    """Nothing, until the sensor has warmed up."""
    PREVIEWING = auto()
    """Show the PSD of a frame, while the sensor's kernels compile."""
    REREADING = auto()
    """Read the frame on show again, with other settings."""
    STEPPING = auto()
    """Read a frame at once, even while paused."""
    PLAYING = auto()
    """Read the next frame when it is due."""
    RESTING = auto()
    """Nothing: it is paused, or the source has ended."""


class Runner:
    """Takes over the mailboxes when it is made, so make it under their lock.

    `run` then senses until another runner takes over or the session closes, which ends its epoch.
    """

    def __init__(self, spec: str, loop: FrameLoop, inbox: Inbox, outbox: Outbox) -> None:
        self._loop, self._inbox, self._outbox = loop, inbox, outbox
        self.source = source = loop.source
        self._is_radio = source.live and not isinstance(without_offsets(source), StandardInput)
        opened = State(spec=spec, name=source.name, length=source.length, live=source.live)
        self._epoch = Epoch(outbox, opened)
        self._presenter = Presenter(source, self._epoch, viewing=inbox.viewing)
        self._sweep = SweepDriver(loop, self._epoch, self._retune)
        self.overview = OverviewWorker(source, self._epoch.post_failure)
        self.zoom = ZoomWorker(inbox.span)
        self.workers = self._presenter.reference, self.overview, self.zoom
        self.taps: list[Tap] = []
        """Replace the list, and never change it."""
        self._jump(settings=loop.sensor.settings, position=0)
        self._switches = inbox.switches
        self._warming = Warming(source, loop.sensor)
        self._proven: tuple[Sensor, Settings] | None = None
        """The last sensor that has read a frame, and the settings that it was planned from."""
        self._surveyed: Sensor | None = None
        """The one that the overview was last asked for, unless the tuning has changed since."""
        self._recording: Recording | None = None
        self._newest: Sensed | None = None
        self._unread: SharedFrame | None = None
        """A frame that has been previewed, and is the next to be read."""
        self._previewed: Sensor | None = None
        """The one that the last preview was made for."""
        self._owed = 1
        """Frames to take at once, even while paused."""
        self._looped: FrameInfo | None = None
        """The last frame of a loop's earlier passes, from whose end the readings' time runs on."""
        self._pacer, self._auto_budget = Pacer(), AutoBudget()

    def run(self) -> None:
        """Close the source at the end."""
        if self.source.sampling:
            Notice("A sparse recording has no whole frames, so no full FFT is shown.").publish()
        with self.source:
            while (commands := self._next_commands()) is not None:
                try:
                    self._carry_out(commands)
                    if self._delay(phase := self._phase) == 0:
                        self._act(phase)
                except FrameLost:
                    self._owed += 1  # The next takes its place.
                except Exception as error:
                    self._recover(error)
                if self._outbox.state.ended:
                    self._end_outputs()
            self._end_outputs()
            self._newest = self._unread = None

    @property
    def _phase(self) -> Phase:
        if not self._warming.done:
            state = self._outbox.state
            wanted = compiling.under_way() and self._switches.previews and not state.failed
            is_shown = self._unread and self._previewed is self._loop.sensor and not self._plays_on
            is_empty = state.ended and not self._newest
            return Phase.PREVIEWING if wanted and not (is_shown or is_empty) else Phase.WAITING
        if self._newest and self._unread is self._newest.frame:
            return Phase.REREADING
        if self._owed or self._unread:
            return Phase.STEPPING
        if not self._resting:
            return Phase.PLAYING
        is_stale = self._newest and self._newest.sensor is not self._loop.sensor
        return Phase.REREADING if is_stale and not self._outbox.state.failed else Phase.RESTING

    @property
    def _resting(self) -> bool:
        return self._switches.paused or self._outbox.state.ended

    @property
    def _is_busy(self) -> bool:
        return self._sweep.under_way or (self.source.live and self._recording is not None)

    @property
    def _plays_on(self) -> bool:
        """Whether previewed frames may go unread. Those that somebody counts on must wait."""
        if self._resting or self._sweep.under_way:
            return False
        if self._is_radio:
            return not (self._recording and self._recording.sparse)
        return self.source.length is None and not self.source.live and not self._recording

    def _delay(self, phase: Phase) -> float | None:
        """The seconds until there may be something to do, or None if it takes a command."""
        if phase in (Phase.WAITING, Phase.RESTING):
            return _POLL_SECONDS if phase is Phase.WAITING else None
        is_paced = phase is Phase.PLAYING or (phase is Phase.PREVIEWING and self._plays_on)
        return self._pacer.delay() if is_paced and not self.source.live else 0

    def _next_commands(self) -> Commands | None:
        """Wait for commands or for the next frame's time. None means that this runner is done."""
        inbox = self._inbox
        with inbox.changed:
            while self._epoch.is_current:
                commands = inbox.take()
                is_asked = inbox.working or inbox.switches != self._switches
                if (wait := 0 if is_asked else self._delay(self._phase)) == 0:
                    return commands
                inbox.changed.wait(wait)
        return None

    def _carry_out(self, commands: Commands) -> None:
        before, self._switches = self._switches, self._inbox.switches
        if before.paused != self._switches.paused:
            self._pacer = Pacer()
        if self._is_radio and before.paused and (commands.steps or not self._switches.paused):
            self._unread = None
            self.source.drop_backlog()
        if self._switches.loop and not before.loop and not self._outbox.state.failed:
            self._epoch.post_state(ended=False)
        if commands.end_sweep:
            self._sweep.end()
        if reopen := commands.reopen:
            with self._epoch.reporting():
                self._retune(reopen.options or SourceOptions(), reopen.settings)
        if commands.settings:
            with self._epoch.reporting():
                self._configure(commands.settings)
        if commands.options:
            with self._epoch.reporting():
                self._retune(commands.options)
        if commands.seek is not None:
            self._seek(commands.seek)
        if commands.sweep:
            self._unread = None
            self._sweep.begin(commands.sweep)
        self._owed += commands.steps
        if commands.recording:
            self._begin_recording(commands.recording)
        with self._inbox.changed:
            if self._epoch.is_current:
                self._inbox.working = None
            if reopen and self._inbox.opening is reopen:
                self._inbox.opening = None
        if before != self._switches and self._phase is Phase.RESTING:
            self._read_again(announce=False)

    def _configure(self, settings: Settings) -> None:
        sized = with_viewing_size(self.source, settings) if self._inbox.viewing else settings
        self._adopt(plan_cold(self.source, sized), settings)

    def _adopt(self, sensor: Sensor, settings: Settings) -> None:
        resized = sensor.n != self._loop.sensor.n
        self._loop.sensor = sensor
        with self._inbox.changed:
            if self._epoch.is_current:
                self._inbox.settings = settings
        self._warming = Warming(self.source, sensor)
        self._auto_budget = AutoBudget(after=self._auto_budget)
        self._presenter.forget()
        last = self._unread or (self._newest and self._newest.frame)
        if not resized:
            self._epoch.post_state(settings=sensor.settings)
            self._owed = max(self._owed, not last)
            return
        self._jump(settings=sensor.settings)
        if self.source.seekable and last:
            self._seek(last.info.start_sample)
        else:
            self._start_afresh()

    def _retune(self, options: SourceOptions, settings: Settings | None = None) -> None:
        rate, wanted = self.source.sample_rate, settings or self._inbox.settings
        asked = options.sample_rate or rate
        if 0 < asked < math.inf and (settings or not wanted.suits_both(rate, asked)):
            Sensor(wanted.completed(asked), asked)  # A refusal must come before anything changes.
        offset_hz = self.source.tuning.frequency_offset_hz
        self.source.retune(options)
        self._surveyed = None
        self._sweep.home_hz += self.source.tuning.frequency_offset_hz - offset_hz
        if self.source.length is not None and self.source.seekable:
            # Only its offsets can have changed, so a recording stays on its frame.
            self._seek(self._outbox.state.position or 0)
        else:
            self._jump()
            self._start_afresh()
        if options.center_hz is not None:
            self._sweep.home_hz = self.source.center_hz
            self._sweep.end(SourceError("the source was tuned away from its hop"))
        if settings or not wanted.suits_both(rate, self.source.sample_rate):
            self._configure(wanted)

    def _seek(self, sample: int) -> None:
        if self.source.length is not None:
            sample = min(sample, self.source.length - self._loop.sensor.n)
        with self._epoch.reporting():
            self.source.seek(max(0, sample))
            self._loop.watch.forget()
            self._jump(position=max(0, sample), ended=False, failed=False)
            self._start_afresh()

    def _jump(self, **changes: Any) -> None:
        """Begin a new epoch, with the source's tuning as it is now."""
        changes |= {"tuning": self.source.tuning, "limits": self.source.limits}
        with self._epoch.lock:
            self._epoch.renew(**changes)
            self._epoch.post(sweep=self._sweep.progress)

    def _start_afresh(self) -> None:
        self._newest, self._unread, self._owed, self._looped = None, None, 1, None
        self._pacer = Pacer()
        self._presenter.forget()

    def _act(self, phase: Phase) -> None:
        if phase is Phase.PREVIEWING:
            self._preview()
        elif self._warming.error:
            self._recover(self._warming.error)
        elif phase is Phase.REREADING:
            self._unread = None
            self._read_again(announce=True)
        elif frame := self._unread or self._take():
            self._unread = None
            self._sense(frame)

    def _take(self) -> SharedFrame | None:
        """The source's next frame. Where there is none, post that it has ended."""
        self._sweep.tune()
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
            with self._epoch.lock:
                self._epoch.post_state(ended=True)
                self._epoch.post(preview=None)
                if self._newest:
                    self._presenter.show(self._newest, compared, resting=True, announce=False)
        return frame

    def _preview(self) -> None:
        plays_on, sensor = self._plays_on, self._loop.sensor
        at_rest = self._newest.frame if self._newest and self._resting and not self._owed else None
        frame, self._unread = self._unread or at_rest or self._take(), None
        if frame is None:
            return
        with self._loop.skipping(frame):
            shown = preview(sensor, frame)
        if spectrum := shown.spectrum:
            place, ongoing = self._in_loop_time(frame.info), self._loop.watch.ongoing
            shown = replace(shown, spectrum=replace(spectrum, frame=place, ongoing=ongoing))
        self._epoch.post(preview=shown, snapshot=None, advice=None)
        self._unread, self._previewed = None if plays_on else frame, sensor
        if plays_on:
            self._newest = None
            self._pacer.spend(frame.info.seconds)
            if shown.spectrum:
                self._record(Sensed(frame, shown.spectrum, sensor))

    def _sense(self, frame: SharedFrame) -> None:
        """Read a new frame, and hand it to everything that wants it."""
        place = self._in_loop_time(frame.info)
        sensed = self._loop.read(frame, trace=self._switches.tracing, place=place)
        if self.source.tuning != self._outbox.state.tuning:
            self._jump()  # A sweep has hopped, or a radio has come back changed.
        self._epoch.post_state(ended=False, failed=False)
        measurement = self._loop.watch.newest
        assert measurement
        self._accept(sensed, measurement, announce=True)
        self._record(sensed)
        for tap in self.taps:
            tap.add(frame, rebuilding.Sensed(measurement, sensed.reading))
        self._pacer.spend(frame.info.seconds)
        self._sweep.add(sensed.reading)
        if self._switches.auto_budget and not self._resting:
            budget = self._auto_budget.update(sensed.reading, sensed.sensor.budget)
            with suppress(UserError):  # Nobody asked for it, so its refusal is no error.
                if budget:
                    settings = replace(self._inbox.settings, budget=budget)
                    # A recording's default frame depends on the budget, and must not jump with it.
                    sized = replace(settings, n=self._loop.sensor.settings.n)
                    self._adopt(plan_cold(self.source, sized), settings)

    def _read_again(self, *, announce: bool) -> None:
        if self._newest:
            frame, place = self._newest.frame, self._newest.reading.frame
            sensed = self._loop.read_again(frame, place, trace=self._switches.tracing)
            is_new = sensed.sensor is not self._newest.sensor
            self._accept(
                sensed, sensed.sensor.measure(frame) if is_new else None, announce=announce
            )

    def _in_loop_time(self, frame: FrameInfo) -> FrameInfo:
        if not self._looped:
            return frame
        # Time runs on from one pass to the next, but the signals jump, as after an outage.
        is_cut = frame.after_outage or frame.start_sample == 0
        return replace(frame.counted_from(self._looped), after_outage=is_cut)

    def _accept(self, sensed: Sensed, measurement: Measurement | None, *, announce: bool) -> None:
        """The `measurement` is None if it has been accepted before."""
        self._newest, self._proven = sensed, (sensed.sensor, self._inbox.settings)
        compared = self._compare(sensed, resting=self._resting)
        if measurement:
            now = not (self._is_busy or self._presenter.is_behind(sensed))
            window, epoch = sensed.sensor.window, self._epoch.frozen()
            self.zoom.add(measurement, sensed.reading, window, epoch, now=now)
        self._presenter.show(sensed, compared, resting=self._resting, announce=announce)
        if self._inbox.viewing and self._surveyed is not sensed.sensor:
            self._surveyed = sensed.sensor
            self.overview.request(sensed.sensor.settings)

    def _compare(self, sensed: Sensed, *, resting: bool) -> Compared | None:
        return self._presenter.compare(sensed, self._switches, resting=resting, busy=self._is_busy)

    def _begin_recording(self, recording: Recording) -> None:
        self._recording = recording
        if recording.sparse and self._is_radio and not self._warming.done:
            Notice(
                "A sparse recording has to wait for the kernels, and the radio's queue holds only "
                "some seconds. To keep all of this time, record whole frames."
            ).publish()

    def _record(self, sensed: Sensed) -> None:
        try:
            if self._recording:
                self._recording.sink.add(sensed.frame, sensed.reading, sensed.sensor.sampling)
        except FrameLost:
            pass  # It leaves a gap.
        except Exception as error:  # A full disk ends the recording, and not the sensing.
            self._epoch.post_failure(error)
            self._end_recording()

    def _end_outputs(self) -> None:
        self._end_recording()
        for tap in self.taps:
            tap.stop.set()

    def _end_recording(self) -> None:
        recording, self._recording = self._recording, None
        if recording:
            with self._epoch.reporting():
                recording.sink.close()

    def _recover(self, error: Exception) -> None:
        """Go back from settings that have never worked. After any other error, stand still."""
        with self._epoch.lock:
            if self._proven and self._proven[0] is not self._loop.sensor:
                self._adopt(*self._proven)
            else:
                self._owed, self._unread = 0, None
                self._epoch.post_state(ended=True, failed=True)
            self._epoch.post(preview=None)
            self._epoch.post_failure(error)
