"""The classes of the crate `hamiltonian-tracing`."""

from .._native import Compiled, Graph, Node

__all__ = ["Compiled", "Graph", "Node"]
