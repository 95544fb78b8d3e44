"""A sensor's warm-up on a thread of its own, so that commands and previews go on."""

import threading

from sfft_sdr.drivers.source import Source
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.warm_up import warm_up


class Warming:
    """Starts at once. When it is `done`, `error` holds what it has raised, if anything."""

    def __init__(self, source: Source, sensor: Sensor) -> None:
        self.done = False
        self.error: Exception | None = None
        # A daemon, because nothing can interrupt a compilation.
        threading.Thread(target=self._run, args=(source, sensor), name="warm", daemon=True).start()

    def _run(self, source: Source, sensor: Sensor) -> None:
        try:
            warm_up(source, sensor)
        except Exception as error:
            self.error = error
        self.done = True
