"""What a run leaves: results.csv, the plots, tables.md, and one HTML page that holds them all."""

import base64
import csv
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path

from sfft_sdr.bench.paper.contenders import FFTW_PLANNING_SECONDS
from sfft_sdr.bench.paper.experiments import NOISE_FRAMES
from sfft_sdr.bench.paper.journal import Journal
from sfft_sdr.bench.paper.plots import as_png, plots_of
from sfft_sdr.bench.paper.study import FIRST_NOISE_SEED, Study
from sfft_sdr.bench.paper.summary import COLUMNS, Row, series_of, summarise
from sfft_sdr.bench.paper.tables import Table, as_markdown, figures_of, summaries
from sfft_sdr.bench.paper.trials import BASELINE_STRIDE, ROUNDS
from sfft_sdr.common.outputs import save

_CSV, _PAGE, _TABLES = "results.csv", "report.html", "tables.md"
_HEAD = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>Sparse FFTs compared</title>
<style>
body {font: 15px/1.45 sans-serif; max-width: 1300px; margin: 2em auto; padding: 0 1em}
img {max-width: 100%} table {border-collapse: collapse; margin: 1em 0}
td, th {border-bottom: 1px solid #ddd; padding: .2em .7em; text-align: left}
</style>
<h1>Sparse FFTs compared</h1>"""
_METHOD = f"""Trial i of every point has the signal seed i, and the baselines join when i is a
multiple of {BASELINE_STRIDE}. Every plan has seed 0. The {NOISE_FRAMES} frames of noise that set a
threshold of detection have seeds from {FIRST_NOISE_SEED}. A run succeeds if no bin is off by more
than half its true value. Times are medians of the thread's CPU time (wall time on Windows) over
{ROUNDS} interleaved rounds on the signals of seeds 0 to {ROUNDS - 1}, without planning.
Times and samples leave out the check that gives the status. The baselines are the published
locators around one shared estimator, in untuned NumPy, so their times say little of their authors'
programs. A name with a plus sign is a published form with that change, and those above it. FFTW
measures its plan for up to {FFTW_PLANNING_SECONDS} s. Bars are 95% confidence intervals: Wilson's
for rates, and a bootstrap for the rest. Curves are shifted a little sideways, so that none hides
another."""


def file_names(study: Study) -> list[str]:
    return [_CSV, _PAGE, _TABLES, *(name for e in study.experiments for name in plots_of(e))]


def write(study: Study, journal: Journal, folder: Path) -> Path:
    """Write the files of a finished run, and return the page's path."""
    rows = summarise(study, journal)
    save(folder / _CSV, _as_csv(rows))
    tables = summaries(study, rows)
    parts = [_HEAD, f"<p>{_METHOD}</p>"]
    parts += [f"<h2>{escape(table.title)}</h2>{_as_html(table)}" for table in tables]
    for experiment in study.experiments:
        series = series_of(rows, experiment.name)
        parts.append(f"<h2>{escape(experiment.title)}</h2>")
        for name, draw in plots_of(experiment).items():
            save(folder / name, image := as_png(draw(series)))
            data = base64.b64encode(image).decode()
            parts.append(f'<img alt="{name}" src="data:image/png;base64,{data}">')
        tables.append(figures_of(experiment, series))
        parts.append(_as_html(tables[-1]))
    save(folder / _TABLES, "\n".join(map(as_markdown, tables)).encode())
    save(folder / _PAGE, "\n".join([*parts, "</html>\n"]).encode())
    return folder / _PAGE


def _as_csv(rows: list[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS)
    writer.writeheader()
    for row in rows:
        writer.writerow({k: f"{v:.8g}" if isinstance(v, float) else v for k, v in row.items()})
    return text.getvalue().encode()


def _as_html(table: Table) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = [line("th", table.heads), *(line("td", cells) for cells in table.lines)]
    return "\n".join(["<table>", *lines, "</table>"])
