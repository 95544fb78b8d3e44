import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sfft_sdr
from sfft_sdr.cli import runner

CALLER = """
from sfft_sdr.constants import VALUE
from sfft_sdr.core.jit import kernel

@kernel
def value():
    return VALUE
"""
CLOSURES = """
from sfft_sdr.core.jit import kernel

def times(factor):
    @kernel
    def product(x):
        return factor * x
    return product

print(times(2)(1), times(3)(1))
"""
SHARED_STEP = """
from sfft_sdr.core.jit import allocating_step, kernel, step

@step
def twice(x):
    return 2 * x

@allocating_step
def middle(x):
    return twice(x) + twice(2)

@kernel
def outer(x):
    return middle(x) + twice(3)

print(outer(1), len(twice.compiled.signatures))
"""
ARITHMETIC = """
import numpy as np
from sfft_sdr.core.jit import kernel

@kernel
def doubled(bits):
    return bits + bits

@kernel
def extremes(bits, x):
    return doubled(doubled(bits)), 1 / x, x > 0

print(extremes(np.uint64(2**63 + 1), 0.0))
"""
EVERY_ALGORITHM = """
from sfft_sdr import next_length, sfft
from sfft_sdr.algorithms import NAMES
from sfft_sdr.bench.timing import unit_tones

for name in NAMES:
    options = {"algorithm": name, "snr_db": float("inf") if name == "ffast" else 20}
    tones = unit_tones(next_length(2**14, 4, **options), 4, options["snr_db"], seed=1)
    spectrum = sfft(tones.x, 4, norm="forward", **options)
    assert spectrum.status == "ok" and tones.all_found(spectrum), name
    assert abs(spectrum.values - tones.values).max() < 0.05, name
print("found")
"""


@pytest.fixture
def run(tmp_path):
    """Runs code with an empty cache, and gives its output and its count of compiling notices."""

    def run(code, jit=True):
        command = [sys.executable, "-B", "-W", "error::RuntimeWarning", "-c", code]
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": f"{not jit:d}"}
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr.count("Compiling")

    return run


@pytest.fixture
def package(tmp_path):
    """A copy that may be edited, which `run` imports in place of the real one."""
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(sfft_sdr.__file__).parent, tmp_path / "sfft_sdr", ignore=ignored)


def test_an_edited_constant_that_is_imported_by_name_takes_effect(run, package):
    code = "from sfft_sdr import caller; print(caller.value())"
    (package / "caller.py").write_text(CALLER)
    (package / "constants.py").write_text("VALUE = 1")
    assert [run(code), run(code)] == [("1", 1), ("1", 0)]
    (package / "constants.py").write_text("VALUE = 2")
    assert run(code) == ("2", 1)


def test_closures_of_one_function_are_kept_apart(run, package):
    (package / "closures.py").write_text(CLOSURES)
    assert run("import sfft_sdr.closures")[0] == "2 3"
    assert run("import sfft_sdr.closures") == ("2 3", 0)


def test_a_step_has_one_version_for_all_callers_and_constants(run, tmp_path):
    (tmp_path / "shared.py").write_text(SHARED_STEP)
    assert run("import shared") == ("12 1", 1)


@pytest.mark.parametrize("jit", [True, False])
def test_kernels_wrap_and_divide_by_zero_silently(run, tmp_path, jit):
    (tmp_path / "arithmetic.py").write_text(ARITHMETIC)
    assert run("import arithmetic", jit) == ("(4, inf, False)", int(jit))


def test_every_algorithm_runs_without_the_jit(run):
    assert run(EVERY_ALGORITHM, jit=False) == ("found", 0)


@pytest.mark.parametrize("spec", ["sim", "sim:fm", "sim:ism"])
def test_a_scan_without_the_jit_reads_as_the_compiled_one(run, capsys, spec):
    def parsed(text, number):
        return [json.loads(line, parse_float=number) for line in text.splitlines()]

    scan = ["scan", spec, "-n", "16384", "--budget", "0.25", "--frames", "1", "--json", "--bins"]
    assert runner.run(scan) == 0
    expected = parsed(capsys.readouterr().out, lambda n: pytest.approx(float(n), 1e-6, 0.005))
    assert expected[0]["emitters"]
    for emitter in expected[0]["emitters"]:  # Rounding can move a band's edge by a cell of noise.
        emitter["bandwidth_hz"] = pytest.approx(emitter["bandwidth_hz"].expected, 1e-3)
    out, _ = run(f"from sfft_sdr.cli.runner import run; exit(run({scan}))", jit=False)
    assert parsed(out, float) == expected
