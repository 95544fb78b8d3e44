import os
import subprocess
import sys

CALLEE = """
from sfft_sdr.core.jit import kernel
__name__ = "sfft_sdr.core.jit"

@kernel
def inner():
    return {}
"""
CALLER = """
from callee import inner
from sfft_sdr.core.jit import kernel

@kernel
def outer():
    return inner()
"""


def test_only_a_first_run_compiles_and_a_changed_callee_counts_as_one(tmp_path):
    def run():
        command = [sys.executable, "-B", "-c", "import caller; print(caller.outer())"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return done.stdout.strip(), done.stderr.count("Compiling")

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert run() == ("1", 1)
    assert run() == ("1", 0)
    (tmp_path / "callee.py").write_text(CALLEE.format(22))
    assert run() == ("22", 1)
