"""The methods of integration. Their orders and parameters are checked when a run is made."""

import copy
import operator
from collections.abc import Iterable
from typing import Self


def _whole(order: int) -> int:
    if isinstance(order, bool) or not hasattr(order, "__index__"):
        raise TypeError(f"{order!r} is no order or count; give a whole number")
    if not 0 <= (order := operator.index(order)) < 2**32:
        raise ValueError(f"{order} is no order or count; give a small positive number")
    return order


class Scheme:
    """A method of integration. Two are equal if they were made alike."""

    rust: str
    """The Rust that makes it, by which checkpoints and journals know it."""

    @classmethod
    def _made(cls, constructor: str, *arguments: object) -> Self:
        made = cls.__new__(cls)
        made._make(constructor, *arguments)
        return made

    def _make(self, constructor: str, *arguments: object) -> None:
        self.rust = f"{type(self).__name__}::{constructor}({', '.join(map(repr, arguments))})"

    def _then(self, call: str) -> Self:
        changed = copy.copy(self)
        changed.rust += call
        return changed

    def __repr__(self) -> str:
        return self.rust.replace("::new", "").replace("::", ".")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scheme) and self.rust == other.rust

    def __hash__(self) -> int:
        return hash(self.rust)


class Adaptive(Scheme):
    """Gauss collocation with steps of its own choice, accurate to rounding. It is the default."""

    rust = "Adaptive"

    def __repr__(self) -> str:
        return "Adaptive()"


class Gauss(Scheme):
    """Gauss–Legendre collocation of an even order up to 128. It is symplectic for any H."""

    def __init__(self, order: int) -> None:
        self._make("new", _whole(order))


class Splitting(Scheme):
    """Explicit kicks and drifts for H = T(p) + V(q, t). Order 2 is Störmer–Verlet."""

    def __init__(self, order: int) -> None:
        self._make("new", _whole(order))


class Rattle(Scheme):
    """RATTLE and its compositions, for a system with constraints."""

    def __init__(self, order: int) -> None:
        self._make("new", _whole(order))


class WisdomHolman(Scheme):
    """For bodies about body 0, where `g` is the constant of gravity: exact Kepler motion, and kicks from the rest of H.

    Its order is 2 or 4. Close encounters are taken by adaptive steps.
    """

    def __init__(self, order: int, g: float) -> None:
        self._make("new", _whole(order), float(g))


class Langevin(Scheme):
    """A heat bath, by BAOAB. The `friction` is a rate, and the `temperature` is kT. A `seed` gives the same orbit every time."""

    def __init__(self, friction: float, temperature: float, seed: int) -> None:
        if not 0 <= operator.index(seed) < 2**64:
            raise ValueError(f"the seed is {seed}; give a whole number from 0 to 2**64 - 1")
        self._make("new", float(friction), float(temperature), operator.index(seed))


class Generating(Scheme):
    """The symplectic map of the generating function K₁h + … + K_order·h^order, with the parameter λ."""

    def __init__(self, order: int, lam: float) -> None:
        self._make("new", _whole(order), float(lam))


class Composition(Scheme):
    """A symmetric composition of Scheme III, with the parameter λ."""

    def __init__(self, order: int, lam: float) -> None:
        self._make("new", _whole(order), float(lam))

    @classmethod
    def triple_jump(cls, order: int, lam: float) -> Self:
        """With Yoshida's three substeps for each two orders."""
        return cls._made("triple_jump", _whole(order), float(lam))

    @classmethod
    def suzuki(cls, order: int, lam: float) -> Self:
        """With Suzuki's five."""
        return cls._made("suzuki", _whole(order), float(lam))

    @classmethod
    def with_weights(cls, order: int, lam: float, weights: Iterable[float]) -> Self:
        """With your own weights, which have this order."""
        return cls._made("with_weights", _whole(order), float(lam), [float(weight) for weight in weights])


class Equip(Scheme):
    """Tunes λ in each step, so that a symplectic step keeps the energy too."""

    def __init__(self, order: int) -> None:
        self._make("new", _whole(order))

    @classmethod
    def gauss(cls, order: int) -> Self:
        """The same on Gauss collocation."""
        return cls._made("gauss", _whole(order))

    def keep(self, invariant: str) -> Self:
        """Keeps the invariant of this name, and not the energy."""
        return self._then(f'.keep("{invariant}")')

    def strict(self) -> Self:
        """Fails at a step in which no parameter keeps the quantity."""
        return self._then(".strict()")


class Avf(Scheme):
    """The average vector field method. It has order 2 and keeps the energy, but is not symplectic."""

    def __init__(self) -> None:
        self._make("new")

    def nodes(self, nodes: int) -> Self:
        """With so many nodes in its quadrature."""
        return self._then(f".nodes({_whole(nodes)})")


def scheme_i(lam: float) -> Generating:
    """The paper's Scheme I, of order 1."""
    return Generating(1, lam)


def scheme_ii(lam: float) -> Generating:
    """The paper's Scheme II, of order 2."""
    return Generating(2, lam)


def scheme_iii(lam: float) -> Composition:
    """The paper's Scheme III: half a step of Scheme I, and half a step of its adjoint."""
    return Composition(2, lam)


def scheme_iv() -> Equip:
    """The paper's Scheme IV, which keeps the energy at order 1."""
    return Equip(1)


def scheme_v() -> Equip:
    """The paper's Scheme V, which keeps the energy at order 2."""
    return Equip(2)
