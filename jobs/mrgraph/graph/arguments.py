"""Arguments that are a list or a dict, from whatever collection the caller has.

A table of one column is a list, and one of two is a dict. A pandas Series can be either: it is the
dict from its index to its values, unless ids or names are wanted and its values look like those.
"""

from __future__ import annotations

import collections
import sys
from collections.abc import Iterable, KeysView, Mapping, Set
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.errors import UsageError
from mrgraph.graph import boundary

_ID_NAMES = ("id", "page", "vertex", "node", "src", "source", "dst", "target")
_WEIGHT_NAMES = ("weight", "count")


def as_list(given: Any) -> list[Any]:
    """The items of any collection, as Python values. Anything else is a list of one."""
    if (held := _columns(given)) is not None:
        if len(held) != 1:
            raise UsageError(f"expected one column, and this table has {len(held)}; select it")
        return held[0]
    if isinstance(given, str | bytes | pa.Scalar) or not isinstance(given, Iterable):
        return [_plain(given)]
    items = list(map(_plain, given))
    is_unordered = isinstance(given, Set) and not isinstance(given, KeysView)
    return sorted(items, key=str) if is_unordered else items


def as_dict(given: Any) -> dict[Any, Any] | None:
    """A mapping, a Series or a table of two columns as a dict; None for anything else."""
    if isinstance(given, Mapping):
        return dict(given)
    if _is_pandas(given, "Series"):
        return _paired(given.index.tolist(), given.tolist())
    held = _columns(given)
    return _paired(*held) if held and len(held) == 2 else None


def dict_or_same(given: Any) -> Any:
    """The argument as a dict if `as_dict` can make it one, and otherwise unchanged."""
    return given if (found := as_dict(given)) is None else found


def ids_or_weights(
    given: Any, integer_ids: bool, uses_weights: bool, has_zero: bool
) -> list[Any] | dict[Any, Any]:
    """The argument as a list of ids, or as `{id: weight}`.

    The other arguments help to tell which a Series is: whether the graph's ids are integers or
    text, whether the method has a use for weights, and whether 0 may be an id, in which case even
    the default index 0, 1, 2... may hold ids.
    """
    is_column = _is_pandas(given, "DataFrame") and given.shape[1] == 1
    if is_column and str(given.index.name).lower() not in _ID_NAMES:
        given = given.iloc[:, 0]
    if _is_pandas(given, "Series"):
        is_dict = _holds_weights(given, integer_ids, uses_weights, has_zero)
        return dict_or_same(given) if is_dict else given.tolist()
    if isinstance(given, Mapping):
        return dict(given)
    if (held := _columns(given)) is None:
        return as_list(given)
    if len(held) not in (1, 2):
        raise UsageError(f"expected ids, or ids and weights, and not {len(held)} columns")
    if len(held) == 1:
        return held[0]
    names = getattr(given, "column_names", getattr(given, "columns", ()))
    is_id = [str(name).lower() in _ID_NAMES for name in names]
    return _paired(*(held[::-1] if is_id == [False, True] else held))


def _holds_weights(series: Any, integer_ids: bool, uses_weights: bool, has_zero: bool) -> bool:
    """Whether a Series is `{id: weight}`, and not a list of ids. That can be in doubt only if its
    values are whole numbers, and a guess is warned of."""
    name, index = str(series.name).lower(), series.index
    if series.dtype.kind not in "biuf" or name in _ID_NAMES or not len(series):
        return False
    is_counting = index.name is None and index.tolist() == list(range(len(index)))
    if series.dtype.kind in "bf":
        if is_counting and series.dtype.kind == "f" and (series.dropna() % 1 == 0).all():
            _warn_of_guess("weights, for the ids in its index")
        return True
    if index.dtype.kind not in "iu":
        return not integer_ids
    if is_counting:
        if name in _WEIGHT_NAMES or (uses_weights and has_zero):
            _warn_of_guess("ids")
        return False
    is_by_id = str(index.name).lower() in _ID_NAMES
    if name in _WEIGHT_NAMES or (is_by_id and (uses_weights or series.name is None)):
        return True
    is_column = series.name is not None and index.name is None  # as a filter of a frame leaves it
    is_dict = uses_weights and not is_column
    _warn_of_guess("weights, for the ids in its index" if is_dict else "ids")
    return is_dict


def _warn_of_guess(meaning: str) -> None:
    boundary.warn(
        f"the values of this Series are taken for {meaning}; to say which they are, pass its "
        "tolist() for ids, or its to_dict() for weights"
    )


def _columns(given: Any) -> list[list[Any]] | None:
    """The columns of a table, or the one of an array or a Series; None for anything else."""
    if _is_pandas(given, "DataFrame"):
        if given.shape[1] == 1 and given.index.name is not None:
            given = given.reset_index(allow_duplicates=True)
        return [column.tolist() for _, column in given.items()]
    if _is_pandas(given, "Series") or _is_pandas(given, "Index"):
        return [given.tolist()]
    if isinstance(given, np.ndarray) and given.ndim <= 2:
        return np.atleast_2d(given.T).tolist()
    if isinstance(given, pa.Array):
        return [given.to_pylist()]
    if not hasattr(given, "__arrow_c_stream__"):
        return None
    if hasattr(given, "columns") or hasattr(given, "schema"):
        return [column.to_pylist() for column in pa.table(given).columns]
    return [pa.chunked_array(given).to_pylist()]


def _paired(keys: list[Any], values: list[Any]) -> dict[Any, Any]:
    if repeated := [key for key, count in collections.Counter(keys).items() if count > 1]:
        raise UsageError(f"a table that stands for a dict has several rows for {repeated[0]!r}")
    return dict(zip(keys, values, strict=True))


def _plain(item: Any) -> Any:
    if isinstance(item, pa.Scalar):
        return item.as_py()
    return item.item() if isinstance(item, np.generic) else item


def _is_pandas(given: Any, kind: str) -> bool:
    """Whether `given` is of the pandas class `kind`. This does not import pandas, since a caller
    who has one of its objects has already done so."""
    return "pandas" in sys.modules and isinstance(given, getattr(sys.modules["pandas"], kind))
