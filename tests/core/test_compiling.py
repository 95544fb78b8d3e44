import importlib
import os
import sys
import tempfile
import time
import uuid
from pathlib import Path

import pytest
from numba.core.errors import TypingError

import sfft_sdr
from sfft_sdr import open_source
from sfft_sdr.common.notices import listening
from sfft_sdr.core import compiling, kernel_cache
from sfft_sdr.core.jit import kernel
from sfft_sdr.measure.lines import LineDecoder
from sfft_sdr.sensing.loop import sense
from sfft_sdr.sensing.settings import Settings

KERNELS = """
from sfft_sdr.core.jit import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def faulty(x):
    return x.no_such_field
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernels afresh, as a new process would. The cache starts empty."""
    name = f"kernels_{uuid.uuid4().hex}"
    (tmp_path / f"{name}.py").write_text(KERNELS)
    monkeypatch.setattr(sfft_sdr, "__path__", [*sfft_sdr.__path__, str(tmp_path)])
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    compiling.announce_next()
    kernel_cache.folder.cache_clear()

    def load():
        sys.modules.pop(f"sfft_sdr.{name}", None)
        return importlib.import_module(f"sfft_sdr.{name}")

    yield load
    kernel_cache.folder.cache_clear()


@pytest.fixture
def notices():
    with listening((heard := []).append):
        yield heard


def refuse_writing_in(monkeypatch, *folders):
    """Permissions would not stop root."""
    create = tempfile.TemporaryFile

    def guarded(dir):
        if any(dir.is_relative_to(folder) for folder in folders):
            raise PermissionError
        return create(dir=dir)

    monkeypatch.setattr(tempfile, "TemporaryFile", guarded)


def test_every_compilation_is_announced_and_ends(load, notices, caplog):
    double = load().double
    assert (double(1), double(1.5), double(2)) == (2, 3.0, 4)
    assert [notice.finished for notice in notices] == [True, True]
    assert load().double(1.5) == 3.0
    assert (len(notices), caplog.text.count("Compiling")) == (2, 1)


def test_a_read_only_installation_uses_the_users_folder(load, notices, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / "user"))
    refuse_writing_in(monkeypatch, Path(sfft_sdr.__file__).parent)
    assert (load().double(1), load().double(1), len(notices)) == (2, 2, 1)
    assert list((tmp_path / "user" / "sfft-sdr").rglob("*.double-*.nbc"))


def test_with_nothing_writable_no_cache_is_promised(load, caplog, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_candidates", lambda: [tmp_path])
    refuse_writing_in(monkeypatch, tmp_path)
    assert load().double(1) == 2
    assert "No folder is writable" in caplog.text
    assert "from the cache" not in caplog.text


def test_a_full_disk_is_a_warning(load, caplog, monkeypatch):
    def fail(path, data):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    assert load().double(1) == 2
    assert "No space left on device), so the next start compiles them again" in caplog.text


@pytest.mark.parametrize("kept", [0, 40, -40])
def test_a_damaged_file_is_replaced(load, notices, kept):
    load().double(1)
    (file,) = kernel_cache.folder().rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:kept])
    assert (load().double(1), load().double(1), len(notices)) == (2, 2, 2)


def test_an_error_reaches_the_caller(load):
    with pytest.raises(TypingError, match="no_such_field"):
        load().faulty(1)
    assert not compiling.under_way()


def test_a_kernel_from_outside_the_package_is_not_kept(load):
    assert kernel(lambda x: 3 * x)(2) == 6
    assert not list(kernel_cache.folder().rglob("*.nbc"))


def test_only_the_last_few_versions_are_kept(load, monkeypatch):
    folder = kernel_cache.folder()
    (folder / "mine.txt").touch()
    for version in range(5):
        monkeypatch.setattr(kernel_cache, "_VERSION", f"kernels-{version}")
        kernel_cache.Entry("name", "variant").write(b"code")
        os.utime(folder / f"kernels-{version}", (version, version))
    left = sorted(path.name for path in folder.iterdir())
    assert left == ["kernels-2", "kernels-3", "kernels-4", "mine.txt"]


def test_the_speed_up_counts_no_waiting(monkeypatch):
    """The clock is made to leap by an hour, so the machine's own speed is of no account."""
    leaps, clock, decode = [], time.perf_counter, LineDecoder.decode
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + sum(leaps))
    monkeypatch.setattr(LineDecoder, "decode", lambda *a: leaps.append(3600) or decode(*a))
    with open_source("sim:tones") as source:
        reading, comparison = next(sense(source, Settings(n=65536, budget=0.125), compare=True))
    assert leaps
    for seconds in (reading.decode_seconds, reading.capture_seconds, comparison.seconds):
        assert 0 < seconds < 3600
