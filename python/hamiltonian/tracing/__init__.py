"""Runs a function of NumPy arrays on symbols, which leaves its arithmetic in the compiler's graph.

An array is a `Formula`: a shape, and a function from an index to a node. Nothing is stored, and a sum over a long axis asks for one
entry at an unknown index. So a loop stays a loop, and a million sites trace as fast as ten.

| Module | Job |
|---|---|
| `trace` | the graph in the making, and the errors |
| `formula` | formulas, broadcasting and constant arrays |
| `sums` | loops, and the axes that run over pairs |
| `indexing` | reading and writing `a[key]` |
| `ufuncs`, `shapes`, `algebra` | NumPy's functions on formulas |
| `array` | what the user's function holds in its hands |
| `namespace` | the `np` that it sees, for calls such as `np.array` that NumPy hands to nobody |
| `statement` | from the functions of a system to its programs |
"""

from .statement import Traced
from .trace import TracingError

__all__ = ["Traced", "TracingError"]
