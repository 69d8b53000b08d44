"""The Markdown tables of a comparison."""

from collections.abc import Iterable, Sequence
from statistics import geometric_mean

from measure import TARGETS, Point, ranked

# Each group of sides, with the one that the others are measured against.
GROUPS = {
    "Single orbits": ("heyoka", ["ours", "ours, exact solves", "heyoka", "REBOUND", "ode_solvers", "SciPy DOP853"]),
    "Ensembles": ("heyoka batch", ["ours ensemble", "ours ensemble, 2 threads", "heyoka batch"]),
}


def present(points: list[Point], sides: list[str]) -> tuple[list[str], list[str]]:
    """Those of the sides that have points, and the problems that they ran."""
    problems = dict.fromkeys(point.problem for point in points if point.side in sides)
    return [side for side in sides if any(point.side == side for point in points)], list(problems)


def table(title: str, header: list[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join([f"### {title}\n", *(f"| {' | '.join(line)} |" for line in lines)])


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def power(target: float) -> str:
    return f"{target:.0e}".replace("e-0", "e-")


def best(points: list[Point], side: str, problem: str, target: float) -> Point | None:
    return next(iter(ranked(points, side, problem, target)), None)


def times(points: list[Point], group: str, target: float) -> str:
    baseline, sides = GROUPS[group]
    sides, problems = present(points, sides)
    speeds = {side: [] for side in sides}

    def cell(side: str, problem: str) -> str:
        point, base = (best(points, name, problem, target) for name in (side, baseline))
        if not point:
            return "not reached" if best(points, side, problem, float("inf")) else "–"
        if not base or side == baseline:
            return figure(point.seconds * 1e6)
        speeds[side].append(base.seconds / point.seconds)
        return f"{figure(point.seconds * 1e6)} ({figure(speeds[side][-1])}×)"

    def mean(values: list[float]) -> str:
        if not values:
            return ""
        part = f" on {len(values)} of {len(problems)}" if len(values) < len(problems) else ""
        return f"{figure(geometric_mean(values))}×{part}"

    rows = [[problem, *(cell(side, problem) for side in sides)] for problem in problems]
    if any(speeds.values()):
        rows.append(["Geometric mean", *(mean(speeds[side]) for side in sides)])
    title = f"{group} at {power(target)}: µs per orbit (speed relative to {baseline})"
    return table(title, ["Problem", *sides], rows)


def settings(points: list[Point]) -> str:
    def cell(point: Point | None) -> str:
        return f"{point.setting} ({point.error:.1e})" if point else "not reached"

    rows = [
        [problem, side, *(cell(best(points, side, problem, target)) for target in TARGETS)]
        for problem, side in dict.fromkeys((point.problem, point.side) for point in points)
    ]
    return table("Best settings (error reached)", ["Problem", "Side", *map(power, TARGETS)], rows)


def compile_times(points: list[Point]) -> str | None:
    compiled = [point for point in points if point.compile_seconds is not None]
    sides, problems = present(compiled, ["ours", "ode_solvers", "heyoka", "heyoka batch"])

    def cell(side: str, problem: str) -> str:
        point = best(compiled, side, problem, min(TARGETS))
        return f"{point.compile_seconds:.2f}" if point else "–"

    rows = [[problem, *(cell(side, problem) for side in sides)] for problem in problems]
    note = (
        f"heyoka compiles the one setting that is best at {power(min(TARGETS))}. A Rust figure is for "
        "one program with every problem and setting, without its dependencies."
    )
    return f"{table('Compile time in seconds', ['Problem', *sides], rows)}\n\n{note}" if rows else None


def report(points: list[Point], environment: dict[str, str]) -> str:
    groups = [group for group, (_, sides) in GROUPS.items() if present(points, sides)[0]]
    parts = [
        *(times(points, group, target) for group in groups for target in TARGETS),
        settings(points) if points else None,
        compile_times(points),
        table("Hardware and versions", ["Part", "Version"], environment.items()),
    ]
    return "\n\n".join(filter(None, parts))
