"""Reads the CSV of `sweep`, and that of rtl_power itself."""

import gzip
import math
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.units import dbfs
from sfft_sdr.sweep.grid import MOST_BINS
from sfft_sdr.sweep.survey import Survey

_STEP_ROUNDING_HZ = 0.005


class _Row(NamedTuple):
    time: datetime
    first_hz: float
    step_hz: float
    levels: np.ndarray


def is_saved_sweep(spec: str) -> bool:
    """Whether it names a file that is called CSV, or that begins as a sweep does."""
    with suppress(OSError):
        if os.path.isfile(spec):  # noqa: PTH113  Path.is_file raises on a name that is too long.
            with Path(spec).open("rb") as file:
                dated = re.match(rb"\d{4}-\d\d-\d\d, \d\d:", file.read(16))
            return bool(dated) or spec.lower().endswith((".csv", ".csv.gz"))
    return False


def read_survey(path: Path) -> Survey:
    """The first sweep sets the range. What is no sweep raises ValueError."""
    survey, places = None, dict[float, int]()
    for rows in _sweeps(path):
        if survey is None:
            low_hz, step_hz = min(rows), next(iter(rows.values())).step_hz
            places = {hz: round((hz - low_hz) / step_hz) for hz in rows}
            size = max(places[hz] + row.levels.size for hz, row in rows.items())
            if size > MOST_BINS:
                raise BadValue(f"{path} spans more than {MOST_BINS} bins: open a part of it")
            survey = Survey(low_hz, step_hz, size)
        levels = np.full(survey.newest.size, np.nan)
        for hz, row in rows.items():
            bins = levels[places.get(hz, levels.size) :][: row.levels.size]
            if bins.size != row.levels.size or not math.isclose(row.step_hz, survey.step_hz):
                raise BadValue(f"{path} changes its range at {row.time}: split the file there")
            np.fmax(bins, row.levels, out=bins)
        survey.add(next(iter(rows.values())).time, levels)
    if survey is None or np.isnan(survey.highest).all():
        raise BadValue(f"{path} holds no levels: give the CSV of a finished sweep")
    return survey


def _sweeps(path: Path) -> Iterator[dict[float, _Row]]:
    """A sweep ends where a frequency comes again, as several may have the same time."""
    rows: dict[float, _Row] = {}
    is_linear = None
    for number, line in enumerate(_lines(path), 1):
        if len(fields := line.rstrip(", \r\n").split(",")) == 1 and not fields[0]:
            continue
        if is_linear is None:  # Decibels have two decimals, and powers are never negative.
            is_linear = not all(re.fullmatch(r" *(-.*|\d+\.\d\d|\D+|.*#.*)", f) for f in fields[6:])
        if not re.search(r"\.\d\d$|\n", line[-4:]):
            fields.pop()  # It may have been cut short.
        try:
            row = _row(fields, is_linear)
        except (ValueError, OverflowError, OSError):
            if number > 1 and not line.endswith("\n"):
                break  # Its writer was stopped in the middle of it, or is still at work.
            raise BadValue(
                f"line {number} of {path} is not a row of a sweep: give the CSV of sweep or "
                "rtl_power, with date, time, low, high, step, samples and levels"
            ) from None
        if row.first_hz in rows:
            yield rows
            rows = {}
        rows[row.first_hz] = row
    if rows:
        yield rows


def _lines(path: Path) -> Iterator[str]:
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    try:
        # Ctrl-C leaves the output of `rtl_power | gzip` without its end.
        with opener(path, "rt", encoding="utf-8-sig", errors="replace") as file, suppress(EOFError):
            yield from file
    except (gzip.BadGzipFile, zlib.error) as error:
        raise BadValue(f"{path} cannot be unpacked ({error}): copy it again") from None


def _row(fields: list[str], is_linear: bool) -> _Row:
    day, clock, low, high, step, _, *words = fields
    if day.isdigit():
        time = datetime.fromtimestamp(int(day))
    else:
        time = datetime.fromisoformat(f"{day} {clock.strip()}")
    first_hz, span_hz, step_hz = float(low), float(high) - float(low), float(step)
    # Windows spells infinity and NaN as -1.#J and -nan(ind).
    levels = np.array(["nan" if "#" in word or "(" in word else word for word in words], float)
    size = levels.size
    # rtl_power prints its last level twice, and has the centre of its FFT between low and high.
    repeats = size > 1 and words[-1] == words[-2] and abs(size * step_hz - span_hz) > step_hz / 2
    size -= repeats
    error_hz = abs(size * step_hz - span_hz) - size * _STEP_ROUNDING_HZ
    # Its crop may leave two bins more than the span has.
    if not (size and 0 < step_hz < math.inf and error_hz <= 2 * repeats * step_hz + 2):
        raise ValueError("the levels do not fill the range")
    if error_hz <= 0:
        step_hz = span_hz / size
    if repeats:
        first_hz += span_hz / 2 - size // 2 * step_hz
    levels = np.where(np.isfinite(levels), dbfs(levels) if is_linear else levels, np.nan)
    return _Row(time, first_hz, step_hz, levels[:size])
