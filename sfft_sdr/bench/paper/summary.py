"""From single runs to the rows of results.csv: estimates with 95% confidence intervals."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.optimize
import scipy.stats

from sfft_sdr.bench.paper.contenders import Contender
from sfft_sdr.bench.paper.experiments import DETECTION, FALSE_ALARM_RATE, THRESHOLD_RANK, Experiment
from sfft_sdr.bench.paper.journal import Journal
from sfft_sdr.bench.paper.study import Study
from sfft_sdr.bench.paper.trials import Record

Row = dict[str, Any]
Series = dict[str, list[Row]]
"""The rows of one experiment, by algorithm."""

_ESTIMATES = ("seconds", "share", "success", "l0", "l1", "l2", "detected")
COLUMNS = (
    *("experiment", "x", "algorithm", "kind", "n", "k", "snr_db", "planned_snr_db"),
    *("cannot_run", "trials", "wrong_ok", "samples"),
    *(name + end for name in _ESTIMATES for end in ("", "_low", "_high")),
    "detection_bound",
)
_RESAMPLES = 1000


def summarise(study: Study, journal: Journal) -> list[Row]:
    """A row for each experiment, algorithm and point."""
    rows = []
    for experiment in study.experiments:
        records = {x: study.records(journal, experiment, x) for x in experiment.points}
        for contender in experiment.variants or study.contenders:
            own = {
                x: [record for record in found if record["algorithm"] == contender.name]
                for x, found in records.items()
            }
            noise = own.pop(-math.inf, [])
            rows += [_row(experiment, x, contender, found, noise) for x, found in own.items()]
    return rows


def detection_bound(samples: float, snr_db: float, n: int) -> float:
    """The chance that a matched filter on so many samples sees a tone on one of `n` bins."""
    threshold = math.log(n / FALSE_ALARM_RATE)
    return float(scipy.stats.ncx2.sf(2 * threshold, 2, 2 * samples * 10 ** (snr_db / 10)))


def growth(rows: Sequence[Row], measure: str, size: str) -> float | None:
    """The exponent of a power law through `rows`, if two of them ran."""
    pairs = [(row[size], row[measure]) for row in rows if row.get(measure)]
    return float(scipy.stats.linregress(*np.log(pairs).T).slope) if len(pairs) > 1 else None


def detection_gap(rows: Sequence[Row]) -> float | None:
    """How many dB more than the bound an algorithm needs to detect a tone in half of the frames."""
    ran = [row for row in rows if "detected" in row]
    reaches = next((i for i, row in enumerate(ran) if row["detected"] >= 0.5), 0)
    if not reaches:
        return None
    below, above = ran[reaches - 1 : reaches + 1]
    needed = np.interp(0.5, [below["detected"], above["detected"]], [below["x"], above["x"]])
    bound = scipy.optimize.brentq(
        lambda snr_db: detection_bound(above["samples"], snr_db, above["n"]) - 0.5, -100, 30
    )
    return float(needed - bound)


def series_of(rows: Sequence[Row], experiment: str) -> Series:
    series: Series = {}
    for row in rows:
        if row["experiment"] == experiment:
            series.setdefault(row["algorithm"], []).append(row)
    return series


def _row(
    experiment: Experiment,
    x: float,
    contender: Contender,
    records: list[Record],
    noise: list[Record],
) -> Row:
    point = experiment.points[x]
    row: Row = {"experiment": experiment.name, "x": x, "algorithm": contender.name}
    row |= {"kind": contender.kind, "n": point.n, "k": point.k}
    row |= {"snr_db": point.snr_db, "planned_snr_db": point.planned_snr_db}
    if reasons := [record["cannot_run"] for record in records + noise if "cannot_run" in record]:
        return row | {"cannot_run": f"cannot run: {reasons[0]}"}

    trials = [record for record in records if "seconds" not in record]
    n, samples = trials[0]["n"], np.array([trial["samples"] for trial in trials])
    row |= {"n": n, "trials": len(trials), "samples": float(samples.mean())}
    row["wrong_ok"] = sum(trial["wrong_ok"] for trial in trials)
    row |= _rate("success", [trial["l0"] == 0 for trial in trials])
    row |= _bootstrap("share", samples / n, np.mean)
    for error in ("l0", "l1", "l2"):
        row |= _bootstrap(error, np.array([trial[error] for trial in trials]), np.mean)
    if times := [record["seconds"] for record in records if "seconds" in record]:
        row |= _bootstrap("seconds", np.array(times), np.median)
    if experiment.name == DETECTION:
        threshold = sorted(frame["peak"] for frame in noise)[-THRESHOLD_RANK]
        row |= _rate("detected", [trial["hit"] > threshold for trial in trials])
        row["detection_bound"] = detection_bound(row["samples"], point.snr_db, n)
    return row


def _rate(name: str, outcomes: list[bool]) -> Row:
    test = scipy.stats.binomtest(sum(outcomes), len(outcomes))
    return _columns(name, test.statistic, *test.proportion_ci(method="wilson"))


def _bootstrap(name: str, values: np.ndarray, statistic: Callable[..., Any]) -> Row:
    if values.size == 1:
        return {name: float(values[0])}
    drawn = np.random.default_rng(0).choice(values, (_RESAMPLES, values.size))
    return _columns(name, statistic(values), *np.quantile(statistic(drawn, axis=1), [0.025, 0.975]))


def _columns(name: str, value: float, low: float, high: float) -> Row:
    return {name: float(value), f"{name}_low": float(low), f"{name}_high": float(high)}
