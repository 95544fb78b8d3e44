import tomllib

from support import ROOT


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(("sfft_sdr", *path.parent.relative_to(ROOT).parts)).replace(
            "sfft_sdr.sfft_sdr", "sfft_sdr"
        )
        for folder in ("sfft_sdr", "drivers", "gui")
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found == set(listed)
