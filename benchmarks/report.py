"""Markdown tables, printed a row at a time so that a long benchmark shows its progress."""


def header(labels: list[str], figures: list[str]) -> None:
    row(*labels, *figures)
    print(f"|{'---|' * len(labels)}{'--:|' * len(figures)}", flush=True)


def row(*cells: object) -> None:
    print(f"| {' | '.join('' if cell is None else str(cell) for cell in cells)} |", flush=True)
