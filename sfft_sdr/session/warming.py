"""A sensor's warm-up on a thread of its own, so that commands and previews go on."""

import threading

from sfft_sdr.common.notices import Compiling, Notice, listening
from sfft_sdr.core import compiling
from sfft_sdr.drivers.source import Source
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.warm_up import warm_up


class Warming:
    """Starts at once, and notifies `changed` when it begins to compile and when it is done."""

    def __init__(self, source: Source, sensor: Sensor, changed: threading.Condition) -> None:
        self.compiles, self.done = compiling.under_way(), False
        self.error: Exception | None = None
        self._changed = changed
        # A daemon, because nothing can interrupt a compilation.
        threading.Thread(target=self._run, args=(source, sensor), name="warm", daemon=True).start()

    def _run(self, source: Source, sensor: Sensor) -> None:
        try:
            with listening(self._hear):
                warm_up(source, sensor)
        except Exception as error:
            self.error = error
        with self._changed:
            self.done = True
            self._changed.notify_all()

    def _hear(self, notice: Notice) -> None:
        if isinstance(notice, Compiling):
            with self._changed:
                self.compiles = True
                self._changed.notify_all()
