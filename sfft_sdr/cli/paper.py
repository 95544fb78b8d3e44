"""``sfft-sdr bench paper``: runs the paper's experiments, and shows how far they are."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import Annotated

from sfft_sdr.cli.options import count_flag, flag
from sfft_sdr.common.notices import News
from sfft_sdr.common.wording import printable

_TRIALS, _QUICK_TRIALS, _MOST_TRIALS = 20, 8, 10_000
_OUT = "Where the results go. The same command resumes a run there."
_HOW_MANY = f"Signals for each point.  [default: {_TRIALS}, or {_QUICK_TRIALS} if quick]"


def paper(
    out: Annotated[Path, flag("--out DIR", _OUT, file_okay=False)],
    quick: Annotated[
        bool, flag("--quick", "Short signals and few trials: about a minute.")
    ] = False,
    trials: Annotated[int | None, count_flag("--trials T", _HOW_MANY, max=_MOST_TRIALS)] = None,
    jobs: Annotated[int, count_flag("--jobs J", "Run the trials in J processes.")] = 1,
    scheduler: Annotated[
        str | None, flag("--scheduler ADDRESS", "Run the trials on a Dask cluster.")
    ] = None,
    add: Annotated[
        list[str] | None, flag("--add FILE.py:NAME", "Add your own algorithm. Repeatable.")
    ] = None,
) -> None:
    """Compare the sparse FFTs as the paper does, into a CSV file, plots and an HTML report."""
    # Work on BLAS's own threads would escape the clock. It reads this as NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from sfft_sdr.bench.paper import contenders, experiments, report
    from sfft_sdr.bench.paper.added import Added
    from sfft_sdr.bench.paper.journal import open_journal
    from sfft_sdr.bench.paper.study import Study

    added = [Added.load(each) for each in add or []]
    study = Study(
        experiments.catalogue(quick=quick),
        (*contenders.built_in(), *added),
        trials or (_QUICK_TRIALS if quick else _TRIALS),
    )
    inputs = [Path(each.path) for each in added]
    with open_journal(out, study.settings(), report.file_names(study), inputs) as journal:
        steps = study.steps()
        if done := sum(step in journal for step in steps):
            News(f"Resuming: {done} of {len(steps)} steps are done.").publish()
        with closing(study.work(journal, jobs=jobs, scheduler=scheduler)) as stages:
            _follow(stages, done, len(steps))
        News("Drawing the plots.").publish()
        print(printable(str(report.write(study, journal, out))))


def _follow(stages: Iterator[str], done: int, total: int) -> None:
    """A line for each stage, which a terminal sees counting. No thread disturbs the timings."""
    live = sys.stderr.isatty()
    for stage, steps in groupby(stages):
        for _ in steps:
            done += 1
            line = f"{stage}: step {done} of {total}"
            if live:
                print(line, end="\r", file=sys.stderr, flush=True)
        print(line, file=sys.stderr, flush=True)
