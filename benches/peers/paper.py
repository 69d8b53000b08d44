"""The paper's `Generating` and `Composition` at high order, each at its best order, λ and step, beside Gauss 16."""

import side_rust
from measure import Record
from tables import figure, table

FAMILIES = ["Gauss", "Generating", "Composition"]


def measure(rounds: int) -> list[Record]:
    """The least time in which each scheme reaches an error of 1e-10, with exact solves."""
    return side_rust.result("paper", rounds, level="avx2")["records"]


def report(records: list[Record]) -> str:
    def best(problem: str, family: str) -> Record:
        own = [record for record in records if record["problem"] == problem and record["scheme"].startswith(family)]
        return min(own, key=lambda record: record["seconds"])

    def row(problem: str) -> list[str]:
        gauss, *others = (best(problem, family) for family in FAMILIES)
        ratios = [f"{record['seconds'] / gauss['seconds']:.1f}× with `{record['scheme']}`" for record in others]
        return [problem, figure(gauss["seconds"] * 1e6), *ratios]

    rows = map(row, dict.fromkeys(record["problem"] for record in records))
    head = ["Problem", "`Gauss::new(16)`, µs", "`Generating`", "`Composition`"]
    return table("The paper's schemes: time to an error of 1e-10, relative to Gauss 16", head, rows)
