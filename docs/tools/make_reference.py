"""Makes the site's reference from the docstrings of the names that reference.toml lists."""

import ast
import functools
import inspect
import itertools
import pkgutil
import re
import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

DOCS = Path(__file__).resolve().parents[1]
CONTENTS = Path(__file__).with_name("reference.toml")


def reference() -> str:
    """Return the text of the page."""
    contents = tomllib.loads(CONTENTS.read_text(encoding="utf-8"))
    blocks = ["# Python reference", contents["text"].strip()]
    for section in contents["section"]:
        blocks += [f"## {section['title']}", section["text"].strip()]
        for entry in section["entries"]:
            blocks += _entry(**entry)
    text = "\n\n".join(block for block in blocks if block) + "\n"
    return re.sub(r"\bdocs/(\w+\.md)", _link, text.replace("``", "`").replace("~~~", "```"))


def _link(match: re.Match[str]) -> str:
    """Turn a docstring's mention of a page into a link that shows the page's title."""
    title = (DOCS / match[1]).read_text(encoding="utf-8").partition("\n")[0]
    return f"[{title.removeprefix('# ')}]({match[1]})"


def _entry(
    path: str, members: str = "", returned: bool = False, constructor: bool = True
) -> Iterator[str]:
    """Describe a function or a class. reference.toml explains the arguments."""
    thing, name = pkgutil.resolve_name(path), path.rpartition(".")[2]
    yield f"### `{name if returned else path}`"
    if constructor and not returned:
        yield f"~~~text\n{_signature(name, thing)}\n~~~"
    yield from _docstring(thing.__doc__, path)
    if not inspect.isclass(thing):
        return
    known = _members(thing)
    rows, methods = [], []
    for member in members.split() or [each for each in known if not each.startswith("_")]:
        kind, text = known[member]
        if not text:
            raise ValueError(f"{path}.{member} is in the reference, so it needs a docstring")
        if kind is None:
            methods += [f"#### `{name}.{member}`"]
            methods += [f"~~~text\n{_signature(member, getattr(thing, member))}\n~~~"]
            methods += _docstring(text, member)
        else:
            rows.append((f"`{member}`", kind, text))
    if rows:
        yield _table(("Attribute", "Type", "Meaning"), rows)
    yield from methods


def _signature(name: str, thing: Any) -> str:
    """Return a call with the defaults of its parameters, and the type of its result."""
    signature = inspect.signature(thing)
    parameters = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    call = f"{name}{inspect.Signature(parameters)}"
    if not inspect.isclass(thing):
        call += f" -> {ast.unparse(_parsed(thing).returns)}"
    return textwrap.fill(call, 90, subsequent_indent="    ", break_on_hyphens=False)


def _members(cls: type) -> dict[str, tuple[str | None, str | None]]:
    """Return each member's type, which is None for a method, and its docstring."""
    members: dict[str, tuple[str | None, str | None]] = {}
    for base in reversed([each for each in cls.__mro__ if each.__module__.startswith("sfft_sdr")]):
        body = _parsed(base).body
        listed = dict(_items(dict(_sections(base.__doc__ or "")).get("Attributes", "")))
        members |= {name: ("", text) for name, text in listed.items()}
        for node, following in itertools.zip_longest(body, body[1:]):
            if isinstance(node, ast.FunctionDef):
                is_property = any("property" in ast.unparse(each) for each in node.decorator_list)
                name, text = node.name, ast.get_docstring(node)
                kind = _type(node.returns) if is_property else None
            elif isinstance(node, ast.AnnAssign):
                name, kind = node.target.id, _type(node.annotation)
                text = following.value.value if isinstance(following, ast.Expr) else None
            else:
                continue
            members[name] = kind, text or members.get(name, (None, None))[1]
    return members


def _type(annotation: ast.expr) -> str:
    """Return a type as Markdown, with a union written out in words."""
    return " or ".join(f"`{each}`" for each in ast.unparse(annotation).split(" | "))


@functools.cache
def _parsed(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _docstring(text: str | None, owner: str) -> Iterator[str]:
    """Turn a docstring in NumPy's style into Markdown."""
    if not text:
        raise ValueError(f"{owner} is in the reference, so it needs a docstring")
    for title, body in _sections(text):
        if title in ("Parameters", "Raises"):
            rows = [(", ".join(f"`{n}`" for n in key.split(", ")), t) for key, t in _items(body)]
            yield _table(
                ("Raises", "When") if title == "Raises" else ("Parameter", "Meaning"), rows
            )
        elif title == "Examples":
            yield f"~~~pycon\n{body}\n~~~"
        elif title != "Attributes":  # These are in the table of the members.
            yield body


def _sections(docstring: str) -> list[tuple[str, str]]:
    """Split a docstring at its underlined titles. The opening text has an empty title."""
    parts = ["", *re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(docstring), flags=re.M)]
    return [(title, body.strip()) for title, body in zip(parts[::2], parts[1::2], strict=True)]


def _items(section: str) -> list[tuple[str, str]]:
    """Split a section into its names, each with the indented text below it."""
    item = re.compile(r"^(\S.*)\n((?: {4}.*\n?)+)", re.M)
    if stray := item.sub("", section).strip():
        raise ValueError(f"this text belongs above the docstring's sections: {stray}")
    return item.findall(section)


def _table(titles: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [
        " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row)
        for row in [titles, *rows]
    ]
    head, *body = (f"| {line} |" for line in lines)
    return "\n".join([head, "|---" * len(titles) + "|", *body])
