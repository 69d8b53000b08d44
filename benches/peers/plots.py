"""Work-precision plots: the time that each side needs against the error that it reaches."""

import math
from collections.abc import Iterator
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from measure import TARGETS, Point, ranked
from tables import GROUPS, present

# Okabe and Ito's colours, which colour-blind readers can tell apart, and a marker for print.
STYLES = {
    "ours": ("#d55e00", "o"),
    "ours, exact solves": ("#e69f00", "D"),
    "ours ensemble": ("#d55e00", "o"),
    "ours ensemble, 2 threads": ("#e69f00", "D"),
    "heyoka": ("#0072b2", "s"),
    "heyoka batch": ("#0072b2", "s"),
    "REBOUND": ("#cc79a7", "D"),
    "ode_solvers": ("#009e73", "^"),
    "SciPy DOP853": ("#666666", "v"),
}

# Text stays text, and equal points give equal files.
SVG = {"svg.fonttype": "none", "svg.hashsalt": "peers", "font.size": 10}


def frontier(points: list[Point], side: str, problem: str) -> list[Point]:
    """The settings that no other beats in both time and error."""
    front = []
    for point in ranked(points, side, problem, math.inf):
        if not front or point.error < front[-1].error:
            front.append(point)
    return front


def panel(axes: Axes, points: list[Point], sides: list[str], problem: str) -> dict[str, Line2D]:
    """Draws one problem, and returns each side's line."""
    lines = {}
    for side in sides:
        if front := frontier(points, side, problem):
            colour, marker = STYLES[side]
            errors, times = [p.error for p in front], [p.seconds * 1e6 for p in front]
            style = {"color": colour, "marker": marker, "markersize": 3.5, "markevery": 0.06}
            (lines[side],) = axes.loglog(errors, times, **style)
    for target in TARGETS:
        axes.axvline(target, color="black", linewidth=0.7, linestyle=":")
    axes.set(title=problem, xlim=(1e-3, 3e-12), xticks=[1e-4, 1e-6, 1e-8, 1e-10])
    low, high = (math.log10(limit) for limit in axes.get_ylim())
    axes.set_ylim(10 ** math.floor(low), 10 ** math.ceil(high))
    axes.xaxis.set_major_formatter(lambda error, _: f"1e{math.log10(error):.0f}")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.minorticks_off()
    axes.grid(axis="y", color="#dddddd")
    return lines


def draw(points: list[Point], folder: Path) -> Iterator[Path]:
    """Writes one SVG for each group of sides, and yields its path."""
    folder.mkdir(parents=True, exist_ok=True)
    for group, (_, sides) in GROUPS.items():
        sides, problems = present(points, sides)
        if not problems:
            continue
        columns, rows = min(4, len(problems)), math.ceil(len(problems) / 4)
        path = folder / f"peers_{group.lower().replace(' ', '_')}.svg"
        with matplotlib.rc_context(SVG):
            figure = Figure(figsize=(max(6, 3.3 * columns), 2.8 * rows + 0.7), layout="constrained")
            lines = {}
            for index, problem in enumerate(problems, 1):
                lines |= panel(figure.add_subplot(rows, columns, index), points, sides, problem)
            handles = [lines[side] for side in sides]
            figure.legend(handles, sides, loc="outside upper center", ncols=len(sides), frameon=False)
            figure.supxlabel("error of the end state")
            figure.supylabel("µs per orbit (lower is better)")
            figure.savefig(path, metadata={"Date": None})
        yield path
