"""One function of a system, and what its arguments stand for."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

# Stands for the default of a keyword that has none.
NO_VALUE: Any = inspect.Parameter.empty
STATE = ("p", "q", "v", "z", "t", "df", "dg")


@dataclass(frozen=True)
class Function:
    """A function with its role in a system, such as "energy" or "invariant"."""

    call: Callable[..., Any]
    name: str
    role: str
    positional: tuple[str, ...]
    """The names of the arguments that it takes in order. The rest are passed by name."""
    state: Mapping[str, str]
    """What each argument that is no parameter stands for."""
    defaults: Mapping[str, Any]
    """Those of the parameters."""

    @staticmethod
    def of(call: Callable[..., Any], role: str, allowed: tuple[str, ...]) -> "Function":
        """Arguments take their roles from their names, as far as those are `allowed`. The others are parameters."""
        if not callable(call):
            raise TypeError(f"expected a function of {', '.join(allowed)}, and got {call!r}")
        name = getattr(call, "__name__", type(call).__name__)
        arguments = [own for own in inspect.signature(call).parameters.values() if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)]
        positional = [own for own in arguments if own.kind != own.KEYWORD_ONLY]
        state = {own.name: own.name.lstrip("_") for own in positional if own.name.lstrip("_") in allowed}
        for own in positional:
            if own.name in STATE and own.name not in allowed and own.default is NO_VALUE:
                raise TypeError(
                    f"`{name}` cannot take `{own.name}`; here a function can take {', '.join(allowed)}, and parameters after a `*`"
                )
        defaults = {own.name: parameter(own.name, own.default) for own in arguments if own.name not in state}
        return Function(call, name, role, tuple(own.name for own in positional), state, defaults)

    @property
    def roles(self) -> set[str]:
        return set(self.state.values())

    def __call__(self, state: Mapping[str, Any], keywords: Mapping[str, Any], adapt: Callable[[Any], Any] | None = None) -> Any:  # noqa: ANN401
        values = {name: state[role] for name, role in self.state.items()} | {name: keywords[name] for name in self.defaults}
        positional = [values.pop(name) for name in self.positional]
        return (adapt(self.call) if adapt else self.call)(*positional, **values)


def parameter(name: str, value: Any) -> Any:  # noqa: ANN401
    """A number as a Python number, and a list of them as an array of its own. Anything else stays as it is."""
    if not isinstance(value, int | float | complex | list | tuple | range | np.generic) and not hasattr(value, "__array__"):
        return value
    try:
        array = np.array(value)
    except ValueError:
        return value
    if isinstance(value, int) and array.dtype == object:
        return float(value)
    if array.dtype.kind == "c" or array.dtype.kind == "f" and np.isnan(array).any():
        raise ValueError(f"the parameter `{name}` is {value!r}; give real numbers")
    if array.dtype.kind not in "biuf":
        return value
    array = array.astype(float) if array.dtype.kind == "f" else array
    array.flags.writeable = False
    return array if array.ndim else array.item()
