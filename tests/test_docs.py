import re
import shlex
import shutil

import pytest

from sfft_sdr.cli.runner import run
from sfft_sdr.drivers.simulator import load_scene
from support import ROOT
from support.rtl_standin import rtlsdr_standin

FOLDERS = (".", "docs", "firmware_notes")
PAGES = [page for folder in FOLDERS for page in sorted((ROOT / folder).glob("*.md"))]
EXAMPLES = [
    pytest.param(code, id=f"{page.name}-{number}")
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_python_examples_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


DECIMAL = r"-?\d+\.\d+"


def shows(line, output):
    """Whether the output has this line, allowing for another processor's rounding."""
    words = (re.escape(part) for part in re.split(DECIMAL, line.removesuffix("...")))
    expected = [
        pytest.approx(float(number), abs=0.001 if re.search(r"\.\d{6}", number) else 0.25)
        for number in re.findall(DECIMAL, line)
    ]
    return any(
        [float(number) for number in match.groups()] == expected
        for match in re.finditer(f"({DECIMAL})".join(words), output)
    )


def follow_tutorial(capsys, with_radio):
    """Run its commands in order, check the output that it prints, and return all output."""
    text, outputs = (ROOT / "docs" / "tutorial.md").read_text(), []
    for kind, block in re.findall(r"```(sh|text)\n(.*?)```", text, re.DOTALL):
        for line in block.splitlines():
            program, *arguments = shlex.split(line) or [""]
            if kind == "text":
                assert with_radio or shows(line, outputs[-1]), line
            elif program == "cp" and not with_radio:
                shutil.copy(*arguments)
            elif re.match("sfft-sdr (?!gui|doctor)", line) and ("rtlsdr" in line) == with_radio:
                assert run(arguments) == 0, line
                outputs.append(capsys.readouterr().out)
    return outputs


def test_the_tutorial_prints_what_it_says(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "10 emitters" in follow_tutorial(capsys, with_radio=False)[-1]
    assert (tmp_path / "events.csv").read_text().count("\n") > 5


def test_the_tutorial_works_with_a_radio(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with rtlsdr_standin(scene := load_scene("fm")):
        scan, sweep = follow_tutorial(capsys, with_radio=True)
    assert scan.count("of the time observed") == 3
    listed = [float(mhz) * 1e6 for mhz in re.findall(rf"^ +({DECIMAL}) ", sweep, re.MULTILINE)]
    # The centroid of broadcast FM scatters by 4 kHz RMS in the one segment of a single pass.
    assert listed == pytest.approx([each.frequency_hz for each in scene.emitters], abs=25e3)
