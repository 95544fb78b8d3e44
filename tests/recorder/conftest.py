import json

import pytest

from sfft_sdr.cli.runner import run


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process, and gives its status, stdout and stderr."""
    return lambda *arguments: (run(list(map(str, arguments))), *capsys.readouterr())


@pytest.fixture
def scan(cli):
    """The JSON lines of a scan that succeeds."""

    def lines(*arguments):
        status, out, err = cli("scan", *arguments, "--json", "--bins")
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()]

    return lines
