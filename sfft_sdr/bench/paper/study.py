"""A whole run: what it is made of, and working through what its journal lacks."""

import hashlib
import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import sfft_sdr
from sfft_sdr.batch.jobs import ordered_map
from sfft_sdr.bench.paper.added import Added
from sfft_sdr.bench.paper.contenders import Contender
from sfft_sdr.bench.paper.experiments import NOISE_FRAMES, Experiment
from sfft_sdr.bench.paper.journal import Journal
from sfft_sdr.bench.paper.trials import PointTrial, Record, run_trial, taking_part, time_point
from sfft_sdr.bench.timing import machine
from sfft_sdr.common.errors import BadValue

FIRST_NOISE_SEED = 1_000_000
"""The frames that set a threshold share no noise with those that are held against it."""
_MEASURED_CODE = ("transform/*.py", "algorithms/**/*.py", "baselines/*.py", "core/*.py")


@dataclass(frozen=True)
class Study:
    experiments: list[Experiment]
    contenders: tuple[Contender, ...]
    trials: int

    def __post_init__(self) -> None:
        names = [contender.name for contender in self.contenders]
        for name in names:
            if names.count(name) > 1:
                raise BadValue(f"two algorithms are called {name}: rename your function")

    def settings(self) -> dict[str, str]:
        """All that the results depend on."""
        package = Path(sfft_sdr.__file__).parent
        files = sorted(path for pattern in _MEASURED_CODE for path in package.glob(pattern))
        code = _digest(path.read_text("utf-8") for path in files)
        names = [
            f"{c.name} (source {_digest([c.source])})" if isinstance(c, Added) else c.name
            for c in self.contenders
        ]
        return {
            "experiments": f"{len(self.experiments)} (grid {_digest(map(repr, self.experiments))})",
            "trials": str(self.trials),
            "algorithms": ", ".join(names),
            "versions": f"sfft-sdr {sfft_sdr.__version__} (code {code}), pyFFTW {_fftw_version()}",
            "machine": machine(),
        }

    def steps(self) -> list[str]:
        """The journal's key for each piece of work."""
        return [key for key, _ in self._trials()] + [_key(e, x, "time") for e, x in self._timed()]

    def work(
        self, journal: Journal, *, jobs: int, scheduler: str | None
    ) -> Generator[str, None, None]:
        """Do the steps that `journal` lacks, and yield the name of the stage after each."""
        if missing := {key: trial for key, trial in self._trials() if key not in journal}:
            results = ordered_map(run_trial, missing.values(), jobs=jobs, scheduler=scheduler)
            with closing(results):
                for key, records in zip(missing, results, strict=True):
                    journal[key] = records
                    yield f"Trials of {key.partition('/')[0]}"
        # The workers have ended, so the timings run alone.
        for experiment, x in self._timed():
            if (key := _key(experiment, x, "time")) not in journal:
                journal[key] = time_point(
                    experiment.points[x], experiment.variants or self.contenders
                )
                yield f"Timing {experiment.name}"

    def records(self, journal: Journal, experiment: Experiment, x: float) -> list[Record]:
        """The trials and timings of one point."""
        parts = [*self._seeds(experiment, x), *(["time"] if experiment.timed else [])]
        return [record for part in parts for record in journal[_key(experiment, x, part)]]

    def _seeds(self, experiment: Experiment, x: float) -> range:
        if x == -math.inf:
            return range(FIRST_NOISE_SEED, FIRST_NOISE_SEED + NOISE_FRAMES)
        return range(self.trials * experiment.repeats)

    def _trials(self) -> Iterator[tuple[str, PointTrial]]:
        for experiment in self.experiments:
            everyone = experiment.variants or self.contenders
            for x, point in experiment.points.items():
                for seed in self._seeds(experiment, x):
                    who = everyone if x == -math.inf else taking_part(everyone, seed)
                    yield _key(experiment, x, seed), PointTrial(point, seed, who)

    def _timed(self) -> list[tuple[Experiment, float]]:
        return [(e, x) for e in self.experiments if e.timed for x in e.points]


def _key(experiment: Experiment, x: float, part: object) -> str:
    return f"{experiment.name}/{x}/{part}"


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:12]


def _fftw_version() -> str:
    try:
        return version("pyfftw")
    except PackageNotFoundError:
        return "missing"
