"""No command harms a file that it reads, or loses an old output to a full disk."""

import csv
import json
import os
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from support.full_disk import FullDisk
from support.source_kinds import KINDS, SCENE, TUNING, N, contents, samples, sigmf

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs links and RLIMIT_FSIZE")

BRIEF = ("-n", N, "--frames", 2)
ONCE = ("-f", "100M:101M:20k", "-i", 0, "-1", "-n", N)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def full_disk():
    with FullDisk() as run:
        yield run


def commands(source, flags, out):
    """Each writing command that would write the file `out`."""
    if source.startswith("sim"):
        yield "sweep", source, *ONCE, out
    brief = ("--frames", 2) if Path("n.sfft").exists() else BRIEF
    if out.endswith((".sigmf-meta", ".sigmf-data")):
        yield "record", source, out, *flags, *brief
        yield "record", source, out.rpartition(".")[0], *flags, *brief
    elif "." in Path(out).name and not out.endswith(".sigmf"):
        yield "record", source, out, "--sparse", *flags, *brief
    if out.endswith((".csv", ".sigmf-meta")):
        yield "scan", source, "--events", out, *flags, *brief
    if out.endswith(".csv"):
        yield "scan", "sim", source, "--events", out, *flags, *brief


def aliases(victim):
    """Its name in several spellings, and then links of each suffix that a command writes."""
    Path("sub").mkdir(exist_ok=True)
    if not Path("here").is_symlink():
        Path("here").symlink_to("sub/..")
    yield from (victim, f"./{victim}", f"sub/../{victim}", f"here/{victim}")
    yield str(Path(victim).absolute())
    for suffix in (".csv", ".sfft", ".sigmf-meta", ".sigmf-data"):
        link = Path(f"sub/link{suffix}")
        for make, target in ((link.symlink_to, f"../{victim}"), (link.hardlink_to, victim)):
            make(target)
            yield str(link)
            link.unlink()


@pytest.mark.parametrize("kind", KINDS)
def test_no_command_writes_to_any_file_of_its_source(full_disk, folder, kind):
    source, *flags = KINDS[kind]()
    before, stdin = contents(), "piped" if source == "-" else None
    tried = set()
    for victim in before:
        for out in aliases(victim.name):
            for command in commands(source, flags, out):
                for force, room in (((), None), (("--force",), None), (("--force",), 0)):
                    status, err = full_disk(folder, [*command, *force], room, stdin=stdin)
                    assert status == 1, command
                    assert "--force" not in err, command
                    assert room == 0 or "belongs to" in err, command
                    assert {path: path.read_bytes() for path in before} == before, command
                tried.add((victim, command[0]))
    assert contents() == before
    assert tried >= {(victim, name) for victim in before for name in ("record", "scan")}


@pytest.mark.parametrize("kind", KINDS)
def test_a_full_disk_changes_neither_the_source_nor_an_old_output(full_disk, folder, kind):
    source, *flags = KINDS[kind]()
    stdin = "piped" if source == "-" else None
    for out in ("old.csv", "old.sfft", "old.sigmf-data", "notes.sigmf-meta"):
        for command in commands(source, flags, out):
            if kind == "sparse" and command[0] == "record" and "--sparse" not in command:
                continue  # It has no whole frames to give.
            if flags and command[1] == "sim":
                continue  # The simulator refuses a recording's flags.
            inputs = contents()
            status, err = full_disk(folder, command, None, stdin=stdin)
            assert status == 0, err
            before = contents()
            for room in (0, 70):  # A CSV's header would fit into the second.
                status, err = full_disk(folder, [*command, "--force"], room, stdin=stdin)
                assert (status, contents()) == (1, before), command
                if kind != "compressed archive":  # It finds no room to be unpacked in.
                    assert "make room" in err
                    assert f"{Path(out).stem}." in err.partition("error: ")[2]
            for path in before.keys() - inputs.keys():
                path.unlink()


def test_an_old_recording_stays_if_only_its_new_metadata_has_no_room(full_disk, folder):
    command = ["record", "sim:ism", "old", "-n", 1024, "--budget", 1]
    assert full_disk(folder, [*command, "--frames", 2], None)[0] == 0
    before = contents()
    status, err = full_disk(folder, [*command, "--frames", 1, "--force"], 3000)
    assert (status, contents()) == (1, before)
    assert "old.sigmf-meta could not be written" in err


@pytest.mark.parametrize("room", [200, 333, 1000])
def test_a_full_disk_leaves_whole_events(full_disk, folder, room):
    (samples(200) * np.repeat(np.arange(200) % 4 == 0, N)).astype("<c8").tofile("n.cf32")
    command = ["scan", "n.cf32", *TUNING, "-n", N, "--events"]
    assert full_disk(folder, [*command, "all.csv"], None)[0] == 0
    status, err = full_disk(folder, [*command, "cut.csv"], room)
    assert (status, "cut.csv could not be written" in err) == (1, True)
    every, kept = (Path(name).read_text().splitlines(True) for name in ("all.csv", "cut.csv"))
    assert kept == every[: len(kept)]
    assert len("".join(kept)) <= room < len("".join(every[: len(kept) + 1]))
    assert full_disk(folder, [*command, "cut.sigmf-meta"], room)[0] == 1
    assert sorted(map(str, contents())) == ["all.csv", "cut.csv", "n.cf32"]


@pytest.mark.parametrize(("file", "stdout"), [(["out"], None), ([], "out")])
def test_a_full_disk_leaves_whole_sweeps(full_disk, folder, file, stdout):
    command = ["sweep", "sim:noise", "-f", "100M:104M:20k", "-i", 0, "-n", N]
    full_disk(folder, [*command, "-1"], None)  # Any kernel that it compiles is cached now.
    status, err = full_disk(folder, [*command, *file], 5000, stdout=stdout)
    assert status == 1
    assert f"{'out' if file else 'standard output'} could not be written" in err
    text = Path("out").read_text()
    levels = [float(level) for row in csv.reader(text.splitlines()) for level in row[6:]]
    assert text.endswith("\n")
    assert len(levels) == 3 * 200  # Each takes 8 bytes, so a fourth sweep has no room.


def test_a_full_disk_leaves_whole_json_on_stdout(full_disk, folder):
    Path("out").write_text('{"frame": -1}\n')
    command = ["scan", "sim:noise", "-n", N, "--json"]
    full_disk(folder, [*command, "--frames", 20], None)
    status, err = full_disk(folder, command, 3000, stdout="out")
    assert (status, "standard output could not be written" in err) == (1, True)
    frames = [json.loads(line)["frame"] for line in Path("out").read_text().splitlines()]
    assert frames == list(range(-1, len(frames) - 1))
    assert len(frames) > 3


@pytest.mark.parametrize(
    ("command", "redirected", "words"),
    [
        (["scan", "n.dat", "--json"], "n.sigmf-meta", "the source itself"),
        (["scan", "sim", "n.dat", "--frames", 1], "n.sigmf-meta", "the source itself"),
        (["sweep", "sim:n.toml", *ONCE], "n.toml", "the source itself"),
        (["sweep", "sim", *ONCE, "--force", "old.csv"], "old.csv", "goes to old.csv as well"),
        (["scan", "n.dat", "--force", "--events", "old.csv"], "old.csv", "as well"),
    ],
)
def test_the_shell_cannot_point_stdout_at_them_either(spawn, finish, command, redirected, words):
    sigmf(fields={"core:dataset": "n.dat"})
    Path("n.toml").write_text(SCENE)
    Path("old.csv").write_text("kept")
    before = contents()
    with Path(redirected).open("a") as file:
        status, _, err = finish(spawn(*command, "-n", N, stdout=file))
    assert (status, words in err, contents()) == (1, True, before)


def test_a_source_that_does_not_open_keeps_its_files_too(cli):
    sigmf(fields={"core:dataset": "n.dat", "core:sample_rate": "fast"})
    Path("events.csv").symlink_to("n.sigmf-meta")
    before = contents()
    for sources in (["sim", "n.dat"], ["n.dat", "sim"], ["n.dat"]):
        assert cli("scan", *sources, *BRIEF, "--events", "events.csv", "--force").status == 1
        assert contents() == before


def test_what_is_assumed_of_a_later_source_is_said_once(cli):
    samples().tofile("n.cf32")
    Path("n.csv").write_text("old events")
    done = cli("scan", "sim", "n.cf32", *TUNING, *BRIEF, "--events", "n.csv", "--force")
    assert (done.status, done.err.count("from the file name")) == (0, 1)


def test_events_never_replace_the_metadata_of_another_recording(cli):
    sigmf(fields={"core:dataset": "n.dat"})
    done = cli("scan", "sim", *BRIEF, "--events", "n.sigmf-meta", "--force")
    assert (done.status, "belongs to a recording" in done.err) == (1, True)


@pytest.mark.parametrize("exists", [False, True])
def test_two_outputs_cannot_be_one_file(cli, exists):
    Path("out.sigmf-meta").symlink_to("out.sigmf-data")
    if exists:
        Path("out.sigmf-data").write_text("kept")
    before = contents()
    for force in ((), ("--force",)):
        status, _, err = cli("record", "sim", "out", *BRIEF, *force)
        assert (status, "--force" in err, contents()) == (1, False, before)
        assert "being written already" in err


def test_force_is_not_advised_where_the_other_file_would_be_refused(cli):
    Path("out.sigmf-meta").touch()
    Path("out.sigmf-data").mkdir()
    err = cli("record", "sim", "out", *BRIEF).err
    assert ("out.sigmf-data is a folder" in err, "--force" in err) == (True, False)


@pytest.mark.parametrize(
    ("command", "start"),
    [
        (["sweep", "sim", *ONCE], b"20"),
        (["scan", "sim:tones", *BRIEF, "--events"], b"file,start_s"),
        (["record", "sim", "--sparse", *BRIEF], b"\x89SFFT"),
    ],
)
def test_pipes_and_devices_need_no_force(cli, command, start):
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        read = pool.submit(Path("pipe").read_bytes)
        try:
            assert cli(*command, "pipe").status == 0
        finally:
            os.close(os.open("pipe", os.O_RDWR))  # The reader must not wait for ever.
        assert read.result().startswith(start)
    assert stat.S_ISFIFO(Path("pipe").stat().st_mode)
    assert cli(*command, os.devnull).status == 0


@pytest.mark.parametrize(
    "command", [["sweep", "sim", *ONCE], ["scan", "sim:tones", *BRIEF, "--events"]]
)
def test_dev_stdout_is_a_stream_even_where_it_is_a_file(spawn, finish, command):
    Path("out").write_text("kept\n")
    with Path("out").open("a") as file:
        assert finish(spawn(*command, "/dev/stdout", stdout=file)).status == 0
    first, *rows = csv.reader(Path("out").read_text().splitlines())
    assert first == ["kept"]
    assert float(rows[-1][5 if command[0] == "scan" else -1]) < 0
    assert len(set(map(len, rows))) == 1


@pytest.mark.parametrize(
    "command",
    [
        ["scan", "a\nb.cu8"],
        ["scan", "\nb.cu8", "sim", *BRIEF],
        ["scan", "a\nb.cf32", "-s", "1M", *BRIEF],
        ["scan", "sim:a\nb.toml"],
        ["scan", "sim", "--events", "a\nb.txt"],
        ["record", "sim", "a\nb/out"],
        ["record", "sim", "a\nb", *BRIEF],
        ["sweep", "sim", *ONCE, "a\nb.cf32"],
        ["gui", "--screenshot", "a\nb.txt"],
        ["bench", "paper", "--out", "out", "--add", "a\nb.py:mine"],
    ],
    ids=repr,
)
def test_a_name_with_a_newline_stays_on_one_line(cli, command):
    samples().tofile("a\nb.cf32")
    _, out, err = cli(*command)
    assert "\\nb" in err
    assert "\nb" not in out + err
