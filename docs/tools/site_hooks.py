"""MkDocs hooks that let the same Markdown be read in the repository and as a site.

MkDocs sees only docs/, but the pages also link to the README, firmware_notes/ and examples/. These
hooks add those files to the site, and point each link at the place that its target has there.
The reference exists only in the site, where it takes the place of the list of its names.
"""

import posixpath
import re
from pathlib import Path

from make_reference import reference
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "firmware_notes/*.md"]
REFERENCE = "reference.md"

_CODE_OR_LINK = re.compile(r"^```.*?^```|`[^`\n]*`|\]\((?P<target>[^)#:\s]+)(?=[)#])", re.M | re.S)
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:[mu]?s|dB|[kMG]?Hz)\b)")


def on_config(config: MkDocsConfig) -> None:
    """Name the headings' anchors as GitHub does, so that one link serves both."""
    config.mdx_configs["toc"]["slugify"] = lambda text, separator: re.sub(
        r"[^\w -]", "", text.lower()
    ).replace(" ", separator)


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages outside docs/, whatever else the pages link to, the reference and colours."""
    outside = [path for pattern in PAGES for path in sorted(ROOT.glob(pattern))]
    linked = {
        (page.parent / match["target"]).resolve()
        for page in [*outside, *(ROOT / "docs").rglob("*.md")]
        for match in _CODE_OR_LINK.finditer(page.read_text(encoding="utf-8"))
        if match["target"]
    }
    added = [(path, path.read_text(encoding="utf-8"), InclusionLevel.INCLUDED) for path in outside]
    added += [
        (path, _listing(path), InclusionLevel.NOT_IN_NAV)
        for path in sorted(linked)
        if path.exists()
        and not path.is_relative_to(ROOT / "docs")
        and not {path, path / "README.md"} & set(outside)
    ]
    for path, text, inclusion in added:
        name = _in_site(path.relative_to(ROOT).as_posix())
        files.append(File.generated(config, name, content=text, inclusion=inclusion))
    files.append(File.generated(config, REFERENCE, content=reference()))
    colours = HtmlFormatter().get_style_defs(".codehilite")
    files.append(File.generated(config, "tools/pygments.css", content=colours))


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Turn each link between files of the repository into one between files of the site."""
    in_site = posixpath.dirname(page.file.src_uri)
    outside = page.file.generated_by and page.file.src_uri != REFERENCE
    in_repository = in_site if outside else posixpath.join("docs", in_site)

    def relink(match: re.Match[str]) -> str:
        if match["target"] is None:
            return match[0]
        target = posixpath.normpath(posixpath.join(in_repository, match["target"]))
        if not (ROOT / target).exists():
            return f"](/{target}"  # MkDocs reports an absolute link, and so fails the build.
        return f"]({posixpath.relpath(_in_site(target), in_site or '.')}"

    return _CODE_OR_LINK.sub(relink, markdown)


def on_page_content(html: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Mend the cells of tables: unescape a bar in code as GitHub does, and keep "5 ms" together."""

    def mend(cell: re.Match[str]) -> str:
        return _BEFORE_UNIT.sub("&nbsp;", cell[0].replace(r"\|", "|"))

    return re.sub(r"<td.*?</td>", mend, html)


def _in_site(name: str) -> str:
    """Return the site's name for a file, given its path from the repository's root."""
    if name == "docs/tools/reference.toml":
        return REFERENCE
    if name.startswith("docs/"):
        return name.removeprefix("docs/")
    if name == "README.md":
        return "index.md"
    if (ROOT / name).is_dir():
        return f"{name}/README.md"
    return name if name.endswith(".md") else f"{name}.md"


def _listing(path: Path) -> str:
    """Return a page that shows a text file, or the names of the files in a folder."""
    if path.is_dir():
        names = (each.relative_to(path).as_posix() for each in path.rglob("*") if each.is_file())
        text = "".join(f"{name}\n" for name in sorted(names))
    else:
        text = path.read_text(encoding="utf-8")
    return f"# `{path.relative_to(ROOT).as_posix()}`\n\n```{path.suffix[1:]}\n{text}```\n"
