"""Python's values as those of keys. The library checks what they mean."""
import ctypes
import inspect
import numbers
import os
from typing import Any, Callable, Iterator, Mapping, Optional

import numpy as np

from .errors import BadInput
from .library import Dimension, Function
from .result import Array
from .solver import Solver

Keys = Mapping[str, Any]


def encoded(text: Any) -> bytes:
    if b"\0" in (result := os.fsencode(text)):
        raise BadInput(f"{text!r} holds a zero byte")
    return result


def reals(value: Any, what: str) -> Array:
    """Masked values become NaN."""
    array = np.asanyarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{what} must be real numbers, not {value!r:.60}")
    if isinstance(array, np.ma.MaskedArray):
        array = np.where(array.mask, np.nan, array.data)
    return np.asarray(array, np.float64, order="C")


def doubles_at(address: int, count: int) -> Array:
    """The library's own memory."""
    return np.frombuffer(memoryview((ctypes.c_double * count).from_address(address)))


def flattened(keys: Keys, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A section may be a dictionary of its own."""
    for key, value in keys.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def as_text(value: Any) -> Any:
    """None for an array."""
    if value is None:
        return ""
    if isinstance(value, (str, os.PathLike)):
        return value
    if isinstance(value, (bool, np.bool_, numbers.Integral)):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, (list, tuple)) and any(isinstance(item, str) for item in value):
        return " ".join(map(str, value))
    return None


def labelled_axes(value: Any, rank: int) -> list[tuple[Optional[str], Any]]:
    """The name and coordinates of each dimension, as xarray and pandas have them."""
    if hasattr(value, "coords"):
        return [(str(name), value[name].values if name in value.coords else None)
                for name in value.dims]
    if hasattr(value, "axes"):
        return [(axis.name and str(axis.name),
                 None if list(axis) == list(range(len(axis))) else axis.values)
                for axis in value.axes]
    return [(None, None)] * rank


def set_array(solver: Solver, key: str, value: Any) -> None:
    values = reals(value, key)
    if values.ndim == 0:
        return set_key(solver, key, float(values))
    dimensions = (Dimension * values.ndim)()
    for dimension, count, (name, labels) in zip(dimensions, values.shape,
                                                labelled_axes(value, values.ndim)):
        dimension.count, dimension.name = count, name and name.encode()
        if labels is not None and labels.dtype.kind in "iuf":
            solver.borrowed.append(coordinates := reals(labels, key))
            dimension.coordinates = coordinates.ctypes.data
    solver.borrowed.append(values)
    solver.check("set_array", encoded(key), values.ndim, dimensions, values.ctypes.data)


def argument_names(key: str, function: Callable[..., Any]) -> list[str]:
    """Its leading parameters, up to one with a default that is not a variable's."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        raise TypeError(f"{key}: this function does not name its arguments; wrap it, as in "
                        "lambda x: f(x)") from None
    names = []
    for parameter in parameters:
        if parameter.kind > parameter.POSITIONAL_OR_KEYWORD or (
                parameter.default is not parameter.empty and parameter.name not in tuple("xyztu")):
            break
        names.append(parameter.name)
    return names


def set_function(solver: Solver, key: str, function: Callable[..., Any]) -> None:
    names, what = argument_names(key, function), f"the values of {key}"

    def evaluate(count: int, rows: Any, out: int) -> None:
        values = function(*(doubles_at(rows[n], 1).item() if name == "t" else
                            doubles_at(rows[n], count).copy() for n, name in enumerate(names)))
        doubles_at(out, count)[:] = reals(values, what)

    solver.check("set_function_of", encoded(key), encoded(" ".join(names)),
                 solver.callback(Function, evaluate), None)


def set_key(solver: Solver, key: str, value: Any) -> None:
    if (text := as_text(value)) is not None:
        solver.check("set", encoded(key), encoded(text))
    elif callable(value):
        set_function(solver, key, value)
    else:
        set_array(solver, key, value)
