import numpy as np
import pytest

TUNING = ["-f", "100M", "-s", "1M"]
FRAME = np.ones(65536, np.complex64)


def assert_plain(finished, *words):
    """A failure that ends on one or two lines, which hold `words`."""
    assert finished.status != 0
    assert finished.out == ""
    assert "Traceback" not in finished.err
    message = finished.err.partition("sfft-sdr: error: ")[2]
    assert 1 <= len(message.splitlines()) <= 2
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    ("name", "content", "options", "words"),
    [
        ("empty.cu8", b"", TUNING, ["empty", "again"]),
        ("cut.cf32", b"abc", TUNING, ["truncated", "again"]),
        ("cut.wav", b"RIFF\xff\xff\0\0WAVEfmt ", TUNING, ["truncated", "again"]),
        ("short.cf32", FRAME[:5000].tobytes(), [*TUNING, "-n", 8192], ["5000 samples", "-n 4096"]),
        ("what.xyz", FRAME.tobytes(), TUNING, ["format", "--format"]),
        ("rate.cf32", FRAME.tobytes(), [], ["sample rate", "--rate"]),
        ("nan.cf32", (FRAME * np.nan).tobytes(), TUNING, ["NaN", "format"]),
        ("size.cf32", FRAME.tobytes(), [*TUNING, "-n", 0], ["size", "such as"]),
        ("budget.cf32", FRAME.tobytes(), [*TUNING, "--budget", 2], ["budget", "such as"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(spawn, finish, tmp_path, name, content, options, words):
    (tmp_path / name).write_bytes(content)
    assert_plain(finish(spawn("scan", tmp_path / name, *options)), *words)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sacn", ["sacn", "sfft-sdr --help"]),
        ("scan", ["SOURCE", "sfft-sdr scan --help"]),
        ("bench", ["command", "sfft-sdr bench --help"]),
        ("scan sim --nothing", ["--nothing"]),
        ("scan sim --bins", ["add --json"]),
        ("scan sim --frames 0", ["--frames"]),
        ("scan sim -f fast", ["--frequency", "433.92M"]),
        ("scan sim -g loud", ["--gain", "auto"]),
        ("scan sim --direct-sampling x", ["--direct-sampling", "q"]),
        ("scan sim --bias-tee", ["simulator", "leave out --bias-tee"]),
        ("scan sim -n 1.5", ["--size"]),
        ("scan sim --budget nan", ["budget"]),
        ("scan sim -n 256 --budget 0.01", ["raise the budget"]),
        ("scan sim --algorithm magic", ["magic", "pursuit"]),
        ("scan absent.cu8", ["absent.cu8", "check the path"]),
        ("gui --seconds 0", ["above 0"]),
        ("gui --seconds nan", ["above 0"]),
        ("gui --screenshot picture.txt", [".png"]),
        ("gui --screenshot absent/picture.png", ["no folder absent"]),
    ],
)
def test_bad_command_line(cli, command, words):
    assert_plain(cli(*command.split()), *words)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), ["memory", "--size"]),
        (PermissionError(13, "Permission denied", "a.cu8"), ["a.cu8: Permission denied"]),
        (OSError(28, "No space left on device"), ["No space left", "output"]),
    ],
)
def test_failure_of_the_machine(cli, monkeypatch, error, words):
    def fail(*arguments):
        raise error

    monkeypatch.setattr("sfft_sdr.batch.scans.open_spec", fail)
    assert_plain(cli("scan", "sim"), *words)


def test_a_name_cannot_steer_the_terminal(cli):
    finished = cli("scan", "a\n\n\n\x1b[2J.cu8")
    assert_plain(finished, r"\x1b[2J")
    assert "\x1b" not in finished.err
