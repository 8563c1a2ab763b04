"""The numpy array that users' code gets, which remembers its Arrow type.

numpy has no missing integer or boolean, no decimal, no time zone and no categories. A `Typed`
holds what numpy can (see `conversion`), and its operations work on the exact values. So a row's
result is the same whether or not another row of its block is missing. A function that is not
handled here gets the plain array.
"""

from __future__ import annotations

import dis
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import conversion, operands
from mrgraph.arrays.conversion import UNKNOWN
from mrgraph.arrays.operands import Operand

_SKIPPING = {np.fmin: np.minimum, np.fmax: np.maximum}
#: These only call methods and ufuncs, which keep the type.
_KEEPING = (np.take, np.repeat, np.clip, np.sort, np.compress, np.empty_like)


class Typed(np.ndarray):
    """An array whose `like` is an empty Arrow array of its type. Without one, it acts as plain."""

    like: pa.Array | None = None
    __array_priority__ = 200  # or pandas' Timestamp would compare without the zone

    def __array_finalize__(self, origin: Any) -> None:
        if isinstance(origin, Typed) and self.dtype in (origin.dtype, object):
            self.like = origin.like

    def __arrow_array__(self, type: pa.DataType | None = None) -> pa.Array:
        column = conversion.from_values(np.asarray(self), _like(self))
        return column if type is None else column.cast(type)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.get("out", ())
        if method != "__call__" or ufunc.signature or ufunc.nout > 1 or set(options) - {"out"}:
            return getattr(ufunc, method)(*_plain(inputs), **_plain(options))
        result = _apply(ufunc, inputs)
        if not out:
            return result
        np.copyto(np.asarray(out[0]), np.asarray(result))
        if isinstance(out[0], Typed):
            out[0].like = getattr(result, "like", None)
        return out[0]

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function in _KEEPING:
            return super().__array_function__(function, types, args, options)
        if function in _EXACT and (result := _EXACT[function](*args, **options)) is not None:
            return result
        return function(*_plain(args), **_plain(options))

    def __pow__(self, power: Any) -> Any:  # type: ignore[override]
        return np.power(self, power)  # numpy's short cuts would take gaps for a sign of floats

    def __getitem__(self, rows: Any) -> Any:
        found = super().__getitem__(rows)
        if isinstance(found, np.generic) and self._hides_values:
            return _typed(np.array([found]), _like(self)).tolist()[0]
        return found

    def __iter__(self) -> Iterator[Any]:
        return iter(self.astype(object).view(np.ndarray) if self._hides_values else _plain(self))

    def __repr__(self) -> str:
        return repr(_plain(self))

    def tolist(self) -> Any:
        return np.asarray(self.astype(object) if self._hides_values else self).tolist()

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        kind, like = np.dtype(dtype).kind, _like(self)
        if kind in "OSUT" and self._hides_values:
            cells = conversion.objects(pa.array(self.ravel()).to_pylist())
            if not conversion.zone_of(like):
                cells[conversion.missing(cells)] = np.nan
            cells = cells.reshape(self.shape).astype(dtype)
            return _typed(cells, like) if kind == "O" else cells
        if kind not in "iumM":
            return np.asarray(self).astype(dtype, *args, **options)
        values, gaps, _ = operands.of(self)
        cast = operands.where_present(lambda v: v.astype(dtype, *args, **options), [values], gaps)
        return _packed(Operand(cast, gaps, like))

    @property
    def _hides_values(self) -> bool:
        """Whether the plain array has floats for integers, or times without their zone."""
        if self.dtype.kind in "fO":
            return pa.types.is_integer(_like(self).type)
        return self.dtype.kind == "M" and bool(conversion.zone_of(_like(self)))


class _Zoned(Typed):
    def __getattribute__(self, name: str) -> Any:
        """In `start == column`, pandas' Timestamp asks for `dtype`, takes datetime64 to have no
        zone, and finds nothing equal. Any other answer makes it leave the comparison to us."""
        if name == "dtype":
            caller = sys._getframe(1)
            if caller.f_code.co_code[caller.f_lasti] == dis.opmap["COMPARE_OP"]:
                return np.dtype("V8")
        return super().__getattribute__(name)


def of_arrow(column: pa.Array) -> np.ndarray:
    values, kind = conversion.to_values(column), column.type
    is_plain = pa.types.is_floating(kind) or values.dtype == bool
    return values if is_plain else _typed(values, conversion.emptied(column))


def of_numpy(values: np.ndarray) -> np.ndarray:
    return values if isinstance(values, Typed) else _packed(Operand(values))


def simplest(values: np.ndarray) -> np.ndarray:
    """A plain array if that loses nothing. The engine's fast paths take only those."""
    if not isinstance(values, Typed) or values.like is None or values.ndim != 1:
        return np.asarray(values)
    if pa.types.is_integer(values.like.type) or pa.types.is_boolean(values.like.type):
        exact, gaps, _ = operands.of(values)
        return exact if gaps is None else values
    return values


def nothing(size: int) -> np.ndarray:
    """An array of missing values, which takes the type of whatever it is combined with."""
    return _packed(Operand(np.zeros(size, np.int64), np.ones(size, bool)))


def _apply(ufunc: Any, inputs: Sequence[Any]) -> Any:
    if ufunc in (np.isnan, np.isnat):
        return _missing(inputs[0])
    if ufunc in _SKIPPING:
        a, b = inputs
        return np.where(_missing(a), b, np.where(_missing(b), a, _apply(_SKIPPING[ufunc], inputs)))
    if ufunc in operands.EQUALITIES:
        operands.warn_if_never_equal(inputs)
        if inputs[1] is None:
            return _missing(inputs[0]) ^ (ufunc is np.not_equal)
        are_objects = all(np.asarray(x).dtype.kind in "OU" for x in inputs)
        if are_objects and not any(isinstance(x, Typed) and x._hides_values for x in inputs):
            return ufunc(*_plain(inputs))
    if ufunc.__name__.endswith("(vectorized)"):  # a Python function, which sees the gaps too
        return ufunc(*_plain([x.astype(object) if isinstance(x, Typed) else x for x in inputs]))
    return _packed(operands.apply(ufunc, [operands.of(given, inputs) for given in inputs]))


def _where(condition: Any, *choices: Any) -> Any:
    if not any(isinstance(choice, Typed) for choice in choices):
        return None
    found = operands.chosen(lambda a, b: np.asarray(np.where(np.asarray(condition), a, b)), choices)
    return found and _packed(found)


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = np.where(condition, choice, default)
    return default


def _concatenate(parts: Any, *others: Any, **options: Any) -> Any:
    if others or options:
        return None
    parts = [part for part in parts if len(part)] or parts[:1]
    found = operands.chosen(lambda *some: np.concatenate(some), parts)
    return found and _packed(found)


def _isin(element: Any, wanted: Any, *others: Any, invert: bool = False, **options: Any) -> Any:
    if not isinstance(element, Typed) or others:
        return None
    values, gaps, _ = operands.of(element)
    if isinstance(wanted, set | frozenset | list | tuple):
        wanted = [operands.of(item, [element]).values for item in wanted]
    if values.dtype == object or gaps is None:
        return np.isin(values, _plain(wanted), invert=invert, **options)
    return (np.isin(values, _plain(wanted), **options) & ~gaps) ^ invert


def _nan_to_num(values: Any, *others: Any, nan: Any = 0, **options: Any) -> Any:
    if others or options or not isinstance(values, Typed) or values.dtype.kind in "mM":
        return None
    return np.where(_missing(values), int(nan) if float(nan).is_integer() else nan, values)


def _round(given: Any, decimals: int = 0, **options: Any) -> Any:
    if options:
        return None
    values, gaps, like = operands.of(given)
    rounded = np.frompyfunc(round, 2, 1) if values.dtype == object else np.round
    return _packed(Operand(operands.where_present(rounded, [values, decimals], gaps), gaps, like))


#: Each returns None for arguments that it leaves to numpy.
_EXACT: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.concatenate: _concatenate,
    np.isin: _isin,
    np.nan_to_num: _nan_to_num,
    np.round: _round,
    np.copy: lambda values, *_, **__: values.copy(),
}


def _packed(operand: Operand) -> Any:
    values, gaps, like = operand
    kind, shown = values.dtype.kind, values if gaps is None else conversion.with_gaps(values, gaps)
    if not values.ndim or kind in "fc" or (gaps is None and kind in "bSUT"):
        return shown[()]
    if kind in "biu":
        return _typed(shown, pa.nulls(0, pa.from_numpy_dtype(values.dtype)))
    is_time_of_day = kind == "M" and np.datetime_data(values.dtype)[0] not in "YMWD"
    fits = is_time_of_day if conversion.zone_of(like) else kind in "OU"
    return _typed(shown, like if fits and like is not None else UNKNOWN)


def _typed(values: np.ndarray, like: pa.Array | None) -> Typed:
    typed = values.view(_Zoned if conversion.zone_of(like) else Typed)
    typed.like = like
    return typed


def _like(values: Typed) -> pa.Array:
    return UNKNOWN if values.like is None else values.like


def _missing(given: Any) -> np.ndarray:
    return conversion.missing(np.asarray(given))


def _plain(given: Any) -> Any:
    if type(given) in (list, tuple):
        return type(given)(map(_plain, given))
    if type(given) is dict:
        return {name: _plain(item) for name, item in given.items()}
    return np.asarray(given) if isinstance(given, Typed) else given
