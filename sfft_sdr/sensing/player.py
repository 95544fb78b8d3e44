"""Takes one open source through the sensing loop on a thread, and can be steered meanwhile."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from sfft_sdr.drivers.simulator import SimulatedFrame
from sfft_sdr.drivers.source import Frame, FrameLost, Sampling, Source
from sfft_sdr.sensing.advice import Adviser
from sfft_sdr.sensing.auto_budget import AutoBudget
from sfft_sdr.sensing.outbox import Outbox
from sfft_sdr.sensing.pacing import Pacer
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.referee import Case, Referee
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.shared_frame import SharedFrame
from sfft_sdr.sensing.updates import Snapshot, State

_log = logging.getLogger(__name__)


class Keeper(Protocol):
    """A recorder. It is shown each new frame, and is closed when it fails or the source ends."""

    def add(self, frame: Frame, reading: Reading, sampling: Sampling) -> None: ...

    def close(self) -> None: ...


class Switches(NamedTuple):
    """What outlasts a change of source."""

    paused: bool = False
    loop: bool = False
    tracing: bool = False
    reference: bool = True
    auto_budget: bool = False


@dataclass
class _Orders:
    """What is to be done before the next frame."""

    switches: Switches | None = None
    sensor: Sensor | None = None
    seek: int | None = None
    retuned: bool = False
    steps: int = 0


class Player:
    """Plays `source` from `start` until `stop`, and then closes it. Its methods return at once.

    Parameters
    ----------
    fail
        Takes each error.
    ask_budget
        Takes the budget that the band calls for, while the automatic budget is on.
    """

    def __init__(
        self,
        spec: str,
        source: Source,
        sensor: Sensor,
        fail: Callable[[Exception], None],
        ask_budget: Callable[[float], None],
    ) -> None:
        self.source = source
        self.keeper: Keeper | None = None
        self.outbox = Outbox(
            State(
                spec=spec,
                name=source.name,
                tuning=source.tuning,
                limits=source.limits,
                settings=sensor.settings,
                length=source.length,
                position=0,
                live=source.live,
            )
        )
        self._fail, self._ask_budget = fail, ask_budget
        self._changed = threading.Condition()
        self._orders = _Orders()
        self._stopping = False
        self._referee = Referee(self.outbox.set_compared, self._report)
        # Daemons, because nothing can interrupt a compilation.
        self.threads = [
            threading.Thread(target=self._run, name="sensing", daemon=True),
            self._referee.thread,
        ]
        # From here on, only the sensing thread touches them.
        self._switches = Switches()
        self._sensor = sensor
        self._proven: Sensor | None = None
        self._newest: Case | None = None
        self._looped = 0
        """The samples of a loop's earlier passes, by which the readings' time runs on."""
        self._owed = 1
        """Frames to read at once, even while paused."""
        self._pacer, self._adviser, self._budgeter = Pacer(), Adviser(), AutoBudget()

    def start(self, switches: Switches) -> None:
        self._switches = switches
        if self.source.sampling:
            _log.warning("A sparse recording has no whole frames, so there is no full FFT to show.")
        for thread in self.threads:
            thread.start()

    def switch(self, switches: Switches) -> None:
        self._order(switches=switches)

    def use(self, sensor: Sensor) -> None:
        self._order(sensor=sensor)

    def seek(self, sample: int) -> None:
        self._order(seek=sample, steps=0)

    def step(self, frames: int) -> None:
        with self._changed:
            self._order(steps=self._orders.steps + frames)

    def note_retuning(self) -> None:
        self.outbox.jump(tuning=self.source.tuning, limits=self.source.limits)
        self._order(retuned=True)

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify()
        self._referee.stop()
        if self.source.live:
            # The thread may be compiling or waiting through an outage, and closing may be slow.
            closer = threading.Thread(target=self.source.close, name="closing", daemon=True)
            closer.start()
            self.threads.append(closer)

    def _order(self, **orders: object) -> None:
        with self._changed:
            vars(self._orders).update(orders)
            self._changed.notify()

    def _report(self, error: Exception) -> None:
        if not self._stopping:
            self._fail(error)

    @property
    def _resting(self) -> bool:
        return self._switches.paused or self.outbox.state.ended

    def _run(self) -> None:
        with self.source:
            while (orders := self._next_turn()) is not None:
                try:
                    self._obey(orders)
                    if self._delay() == 0:
                        self._advance()
                except FrameLost:
                    self._newest, self._owed = None, self._owed + 1  # The next takes its place.
                except Exception as error:
                    self._recover(error)
                if self.outbox.state.ended:
                    self._end_keeping()
            self._end_keeping()
            self._newest = None
            self._referee.offer(None)
            self.outbox.jump()

    def _delay(self) -> float | None:
        """The seconds until the next frame is due, or None if none is."""
        if self._owed:
            return 0
        if self._resting:
            return None
        return 0 if self.source.live else self._pacer.delay()

    def _next_turn(self) -> _Orders | None:
        with self._changed:
            fresh = _Orders()
            self._changed.wait_for(lambda: self._stopping or self._orders != fresh, self._delay())
            orders, self._orders = self._orders, fresh
            return None if self._stopping else orders

    def _obey(self, orders: _Orders) -> None:
        before, self._switches = self._switches, orders.switches or self._switches
        if before.paused != self._switches.paused:
            self._pacer = Pacer()
        if self._switches.loop and not before.loop and not self.outbox.state.failed:
            self.outbox.note(ended=False)
        if orders.retuned:
            self._start_afresh()
        if orders.sensor:
            self._adopt(orders.sensor)
        if orders.seek is not None:
            self._go_to(orders.seek)
        self._owed += orders.steps
        if self._newest and self._resting and not self._owed and (orders.sensor or orders.switches):
            self._read(self._newest.frame, self._newest.era, announce=bool(orders.sensor))

    def _adopt(self, sensor: Sensor) -> None:
        resized, self._sensor = sensor.n != self._sensor.n, sensor
        self._adviser, self._budgeter = Adviser(), AutoBudget(after=self._budgeter)
        if not resized:
            self.outbox.note(settings=sensor.settings)
            self._owed = max(self._owed, self._newest is None)
            return
        self.outbox.jump(settings=sensor.settings)
        if self.source.seekable and self._newest:
            self._go_to(self._newest.frame.info.start_sample)
        else:
            self._start_afresh()

    def _go_to(self, sample: int) -> None:
        if self.source.length is not None:
            sample = min(sample, self.source.length - self._sensor.n)
        try:
            self.source.seek(max(0, sample))
        except Exception as refusal:
            self._report(refusal)
        else:
            self.outbox.jump(position=max(0, sample))
            self._start_afresh()

    def _start_afresh(self) -> None:
        self._newest, self._owed, self._looped = None, 1, 0
        self._pacer, self._adviser = Pacer(), Adviser()

    def _advance(self) -> None:
        self._owed = max(0, self._owed - 1)
        era = self.outbox.era
        frame = self.source.next_frame(self._sensor.request)
        if frame is None and self._switches.loop and self.source.seekable:
            self.source.seek(0)
            if self._newest:
                last = self._newest.reading.frame
                self._looped = last.start_sample + last.n
            frame = self.source.next_frame(self._sensor.request)
        if frame is None:
            self._owed = 0
            if self._newest:
                self._advise(self._newest, alone=True)
            self.outbox.note(ended=True)
            if self._newest and self._switches.tracing:
                self._read(self._newest.frame, self._newest.era, announce=False)
            return
        if self.source.tuning != self.outbox.state.tuning:
            self.note_retuning()  # The frame has overtaken the news, or a radio came back changed.
        if self.outbox.state.ended:
            self.outbox.note(ended=False, failed=False)
        case = self._read(SharedFrame(frame), era, announce=True)
        self._keep(case)
        # After the read, or the time that the first takes to load kernels would be made up for.
        self._pacer.spend(frame.info.seconds)
        if not self._switches.auto_budget or self._resting:
            return
        if budget := self._budgeter.update(case.reading, self._sensor.budget):
            self._ask_budget(budget)

    def _keep(self, case: Case) -> None:
        if (keeper := self.keeper) is None:
            return
        try:
            keeper.add(case.frame, case.reading, case.sensor.sampling)
        except FrameLost:
            pass  # It leaves a gap.
        except Exception as error:  # A full disk ends the recording, and not the sensing.
            self._report(error)
            keeper.close()

    def _end_keeping(self) -> None:
        if self.keeper:
            self.keeper.close()

    def _read(self, frame: SharedFrame, era: int, *, announce: bool) -> Case:
        """Without `announce`, the reading only serves the snapshot, advice and reference."""
        at, switches = time.monotonic(), self._switches
        reading = self._sensor.read(frame, trace=switches.tracing)
        position = frame.info.start_sample
        if self._looped:
            later = replace(frame.info, start_sample=self._looped + position)
            reading = replace(reading, frame=later)
        self._proven = self._sensor
        self._newest = case = Case(frame, reading, self._sensor, at, era)
        self.outbox.set_snapshot(self._snapshot(case) if switches.tracing else None, era)
        self._advise(case, alone=self._resting)
        if announce:
            self.outbox.add_reading(reading, position, era)
        self._referee.offer(case if switches.reference and not self.source.sampling else None)
        return case

    def _advise(self, case: Case, *, alone: bool) -> None:
        """A frame that stays on show is judged `alone`, and not by those before it."""
        advice = self._adviser.update(case.reading, case.sensor.settings, alone=alone)
        self.outbox.set_advice(advice, case.era)

    def _snapshot(self, case: Case) -> Snapshot:
        original = case.frame.original
        truth = original.truth() if isinstance(original, SimulatedFrame) else None
        return Snapshot(case.reading, truth, case.frame if self._resting else None)

    def _recover(self, error: Exception) -> None:
        """Go back from settings that have never worked. After any other error, stand still."""
        if self._proven and self._proven is not self._sensor:
            self._adopt(self._proven)
        else:
            self._owed = 0
            self.outbox.note(ended=True, failed=True)
        self._report(error)
