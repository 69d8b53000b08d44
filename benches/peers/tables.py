"""The Markdown tables of a comparison."""

from collections.abc import Iterable, Sequence


def table(title: str, header: list[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join([f"*{title}*\n", *(f"| {' | '.join(line)} |" for line in lines)])


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def power(target: float) -> str:
    return f"{target:.0e}".replace("e-0", "e-")
