import errno
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from sfft_sdr.common.outputs import OutputFile, begin_together, claim, save

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "old").write_bytes(b"precious")
    return path


def listing(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def failing(code, method, when=lambda *_: True):
    def fail(*arguments):
        if when(*arguments):
            raise OSError(code, os.strerror(code))
        return method(*arguments)

    return fail


def test_a_link_and_the_mode_stay_and_a_hard_link_keeps_the_old_contents(old, tmp_path):
    old.chmod(0o640)
    (tmp_path / "backup").hardlink_to(old)
    (link := tmp_path / "link").symlink_to("old")
    save(link, b"new")
    assert listing(tmp_path) == {"old": b"new", "link": b"new", "backup": b"precious"}
    assert (link.is_symlink(), stat.S_IMODE(old.stat().st_mode)) == (True, 0o640)


def test_a_read_only_file_is_refused_without_advising_force(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # A mode would not stop root.
    with pytest.raises(ValueError, match="read-only"):
        claim([old], (), force=False)


def test_a_file_that_cannot_be_renamed_over_stays(old, tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "replace", failing(errno.EBUSY, Path.replace))
    with pytest.raises(OSError, match="old could not be written"):
        save(old, b"new")
    assert listing(tmp_path) == {"old": b"precious"}


KILLED = """
import os, sys
from pathlib import Path
from sfft_sdr.common.outputs import begin_together, claim

files, left = claim([Path("old"), Path("other")], (), force=True), iter(range(int(sys.argv[1])))
sys.addaudithook(lambda event, _: event == "os.rename" and next(left, None) is None and os._exit(9))
begin_together(dict.fromkeys(files, b"killed"))
"""


@pytest.mark.parametrize("renames", range(4))
def test_what_a_kill_leaves_is_seen_and_goes_at_the_next_write(old, tmp_path, renames):
    (other := tmp_path / "other").write_bytes(b"its twin")
    assert (
        subprocess.run([sys.executable, "-c", KILLED, str(renames)], cwd=tmp_path).returncode == 9
    )
    left = listing(tmp_path)
    assert {b"precious", b"its twin"} <= set(left.values())
    assert not any(name.startswith(".") for name in left)
    spare = next(tmp_path.glob("other.*"))
    with pytest.raises(ValueError, match="belongs to the source"):
        claim([other], [spare], force=True)
    begin_together(dict.fromkeys(claim([old, other], (), force=True), b"new"))
    assert listing(tmp_path) == {"old": b"new", "other": b"new"}


def test_a_pair_is_put_back_if_its_second_file_cannot_take_its_name(old, tmp_path, monkeypatch):
    (other := tmp_path / "other").write_bytes(b"its twin")
    take = failing(errno.EIO, OutputFile._take_name, lambda file, _: file.path == other)
    monkeypatch.setattr(OutputFile, "_take_name", take)
    with pytest.raises(OSError, match="other could not be written"):
        begin_together(dict.fromkeys(claim([old, other], (), force=True), b"new"))
    assert listing(tmp_path) == {"old": b"precious", "other": b"its twin"}


def test_a_name_is_taken_until_its_file_is_closed(tmp_path):
    (file,) = claim([tmp_path / "out"], (), force=False)
    with file, pytest.raises(ValueError, match="being written already"):
        save(tmp_path / "." / "out", b"")
    assert listing(tmp_path) == {}
    save(tmp_path / "out", b"free")


@pytest.mark.parametrize("name", ["loop", "old/out", "x" * 300, "absent/out"])
def test_a_name_that_cannot_be_is_refused_at_once(old, tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises((ValueError, OSError), match=f"{name} could not be written"):
        claim([tmp_path / name], (), force=False)
