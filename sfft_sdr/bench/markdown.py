"""Markdown tables, printed a row at a time as they are measured."""


def print_head(caption: str, *heads: str) -> None:
    print(f"\n{caption}\n")
    print_row(*heads)
    print("|---" * len(heads) + "|")


def print_row(*cells: object) -> None:
    print("|", " | ".join(str(cell).replace("|", r"\|") for cell in cells), "|", flush=True)
