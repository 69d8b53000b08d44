"""Lattices on one thread: the φ⁴ field as it grows, and Verlet's method on Toda's chain beside a plain scalar loop."""

import side_rust
from measure import Record
from tables import figure, table


def measure(rounds: int) -> list[Record]:
    """The least time of a step for each site."""
    return side_rust.result("lattices", rounds, level="avx2")["records"]


def report(records: list[Record]) -> str:
    field = {(record["side"], record["sites"]): record["nanoseconds"] for record in records if record["system"] == "φ⁴"}
    schemes, sizes = (dict.fromkeys(keys) for keys in zip(*field))
    rows = [[f"`{scheme}`", *(figure(field[scheme, sites]) for sites in sizes)] for scheme in schemes]
    growth = table("φ⁴ on a square: ns a step for each site", ["Sites", *(f"{sites:,}" for sites in sizes)], rows)

    ours, plain = (record for record in records if record["system"] == "Toda")
    times = [ours["nanoseconds"], plain["nanoseconds"]]
    row = [f"{ours['sites']:,}", *map(figure, times), f"{times[1] / times[0]:.1f}×"]
    head = ["Masses", "`Splitting::new(2)`", "A plain scalar loop", "Our speed"]
    return growth + "\n\n" + table("Verlet on a chain with exponential springs: ns a step for each mass", head, [row])
