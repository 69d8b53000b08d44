"""What can be asked of a system at one point."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._inputs import Array, Model, SystemLike, blocks, count, real, reals
from .events import States


class Hessian(NamedTuple):
    """The second derivatives of H. Rows and columns run over all the numbers of p or q."""

    pp: Array
    pq: Array
    qq: Array


class Term(NamedTuple):
    """A term Kᵢ(u, v) of the generating function, with ∂Kᵢ/∂u as `gradient.p` and ∂Kᵢ/∂v as `gradient.q`."""

    value: float
    gradient: States


class Derivatives:
    """The exact derivatives of a system at the point `p` and `q` (or `z`) and the time `t`. A Poisson system has only the gradient."""

    def __init__(
        self, system: SystemLike, p: ArrayLike | None = None, q: ArrayLike | None = None, *, z: ArrayLike | None = None, t: float = 0.0
    ) -> None:
        self._t = real("t", t)
        self._model, self._at = model, at = Model.starting(system, self._t, p=p, q=q, z=z)
        if math.isfinite(energy := _native.Function(model.native, model.size).value(self._t, *at)):
            model.check(model.traced, self._t, at, energy)

    def gradient(self) -> States:
        """∂H/∂p as `p` and ∂H/∂q as `q`, or ∇H as `z`."""
        return States(self._model, *self._model.native.gradient(self._t, *self._at))

    def hessian(self) -> Hessian:
        """The Hessian, as dense blocks."""
        size = self._model.size
        return Hessian(*(block.reshape(size, size).T for block in self._model.native.hessian(self._t, *self._at)))

    def hessian_product(self, p: ArrayLike, q: ArrayLike) -> States:
        """The Hessian times the vector (p, q), at about twice the cost of the gradient."""
        vector = self._model.flat(self._t, blocks(self._model.system, p=p, q=q))
        return States(self._model, *self._model.native.hessian_product(self._t, self._at, vector))

    def term(self, i: int, lam: float) -> Term:
        """Kᵢ for this λ at (u, v) = (p, q), for i from 1 to 128. K₁ is H."""
        value, gradient = self._model.native.term(count("i", i), real("lam", lam), self._t, self._at)
        return Term(value, States(self._model, *gradient))


def projected(system: SystemLike, p: ArrayLike, q: ArrayLike, *, t: float = 0.0) -> tuple[Array, Array]:
    """The p and q nearby that meet the constraints of a system, with velocities along them."""
    model, state = Model.starting(system, real("t", t), p=p, q=q)
    p, q = model.native.projected(t, *state)
    return model.shaped(p), model.shaped(q)


def symplecticity_defect(matrix: ArrayLike) -> float:
    """The largest entry of |MᵀJM − J|, which is at rounding level exactly if a tangent map M is symplectic."""
    entries = reals("matrix", matrix)
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise ValueError(f"`matrix` has the shape {entries.shape}; give a square matrix of even size")
    return _native.symplecticity_defect(entries.T.flatten(), len(entries))
