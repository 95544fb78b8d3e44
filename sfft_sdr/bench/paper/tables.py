"""The tables of a run, which hold the figures behind the verdicts of docs/paper.md."""

from collections.abc import Sequence
from typing import NamedTuple

from sfft_sdr.bench.paper.experiments import DETECTION, GAINS, Experiment, label
from sfft_sdr.bench.paper.study import Study
from sfft_sdr.bench.paper.summary import Row, Series, detection_gap, growth, series_of
from sfft_sdr.common.wording import milliseconds, percent

_EXACT_ONLY = ("dt1", "ffast", "sfft3")
"""The paper describes these for exact input, so their growth is measured on that."""


class Table(NamedTuple):
    title: str
    heads: Sequence[str]
    lines: Sequence[Sequence[str]]


def summaries(study: Study, rows: list[Row]) -> list[Table]:
    """Those that sum experiments up. One whose experiments did not run is left out."""
    series = {each.name: series_of(rows, each.name) for each in study.experiments}
    tables = [Table("The run", ("Setting", "Value"), list(study.settings().items()))]
    if {"n-noisy", "k-noisy", "n-exact", "k-exact"} <= series.keys():
        tables.append(_growth(series))
    if DETECTION in series:
        gaps = {name: detection_gap(each) for name, each in series[DETECTION].items()}
        lines = [[name, "-" if gap is None else f"{gap:z.0f} dB"] for name, gap in gaps.items()]
        tables.append(
            Table("Detection in half of the frames", ("Algorithm", "Over the bound"), lines)
        )
    return [*tables, _wrong_ok(study, rows)]


def figures_of(experiment: Experiment, series: Series) -> Table:
    """All of an experiment's results, in words."""
    places = [label(experiment.axis, row["x"]) for row in next(iter(series.values()))]
    lines = [[name, rows[0]["kind"], *map(_in_words, rows)] for name, rows in series.items()]
    return Table(experiment.title, (experiment.axis, "Kind", *places), lines)


def as_markdown(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"

    title, heads, lines = table
    return f"## {title}\n\n" + "".join(map(line, [heads, ["---"] * len(heads), *lines]))


def _growth(series: dict[str, Series]) -> Table:
    lines = []
    for name in series["n-noisy"]:
        signal = "exact" if name.partition("-")[0] in _EXACT_ONLY else "noisy"
        powers = [
            growth(series[f"{size}-{signal}"][name], measure, size)
            for measure in ("seconds", "samples")
            for size in "nk"
        ]
        lines.append([name, signal, *("-" if p is None else f"{p:z.2f}" for p in powers)])
    heads = ("Algorithm", "Input", "Time in N", "Time in K", "Samples in N", "Samples in K")
    return Table("Growth rates: the exponent of a power law through each curve", heads, lines)


def _wrong_ok(study: Study, rows: list[Row]) -> Table:
    kinds = list(dict.fromkeys(row["kind"] for row in rows if row["kind"] != "dense"))
    lines = []
    for experiment in study.experiments:
        cells = []
        for kind in kinds:
            own = [r for r in rows if (r["experiment"], r["kind"]) == (experiment.name, kind)]
            wrong, runs = (sum(row.get(key, 0) for row in own) for key in ("wrong_ok", "trials"))
            cells.append(f"{wrong} of {runs}" if runs else "-")
        lines.append([experiment.name, *cells])
    return Table('Runs that were wrong with the status "ok"', ("Experiment", *kinds), lines)


def _in_words(row: Row) -> str:
    if "cannot_run" in row:
        return row["cannot_run"]
    rate, word = ("detected", "seen") if row["experiment"] == DETECTION else ("success", "right")
    facts = [f"{row[rate] * row['trials']:.0f}/{row['trials']} {word}"]
    facts += [f'{row["wrong_ok"]} wrong with "ok"'] if row["wrong_ok"] else []
    facts += [f"{percent(row['share'])} of {row['n']}"]
    facts += [milliseconds(row["seconds"])] if "seconds" in row else []
    if row["experiment"] == GAINS and row["success"] == 1 and row["snr_db"] < float("inf"):
        facts.append(f"L1 {row['l1']:.2g}")
    return ", ".join(facts)
