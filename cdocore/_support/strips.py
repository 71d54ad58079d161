"""Lets a kernel do NumPy's arithmetic on a strip of 32 paths at a time, in the processor itself.

NumPy would send each step's result to memory and fetch it for the next. A strip's figures fit in
the processor's registers, and a whole deal's books in its nearest cache, which is several times
faster. Code that uses `strip` means the same uncompiled, so read it as NumPy and skip the rest of
this file: it only teaches numba these operations on rows.

    + - * /    += -= *=    < <= > >= == !=    & |    x[i]  x[i, j]  row[:]  len(x)
    np.minimum  np.maximum  np.where  np.any  np.copy  np.zeros_like  np.ones_like

The paths are an array's last axis, which must be contiguous float64 and a multiple of `WIDTH`
long. As in any kernel, no index is checked.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 32
_T = TypeVar("_T", bound=Any)


def strip(arrays: _T, start: int) -> _T:
    """View `WIDTH` paths of an array, or of each array in a named tuple."""
    if isinstance(arrays, np.ndarray):
        return arrays[..., start : start + WIDTH]  # type: ignore[return-value]
    return arrays._make(strip(array, start) for array in arrays)


def whole_strips(paths: int) -> np.ndarray:
    """Count the paths from 0, repeating the last until they make whole strips."""
    return np.minimum(np.arange(paths + -paths % WIDTH), paths - 1)


def aligned(*shape: int) -> np.ndarray:
    """Make an empty array whose strips start on the cache's lines, where they load fastest."""
    size = math.prod(shape)
    room = np.empty(size + 8)
    return room[-room.ctypes.data % 64 // 8 :][:size].reshape(shape)


class _Strip(types.Type):
    """Anything that has a figure for each path of a strip."""


class _Result(_Strip):
    """What an operation gives: numbers or truth values, in registers."""

    def __init__(self, element: ir.Type) -> None:
        self.vector = ir.VectorType(element, WIDTH)
        super().__init__(f"result of {element}")


class _View(_Strip):
    """Part of an array: a row, or with some `axes` a table of rows."""

    mutable = True  # so += changes the array, as in NumPy

    def __init__(self, axes: int) -> None:
        self.axes = axes
        super().__init__(f"view with {axes} axes")


_NUMBERS, _TRUTHS, _ROW = _Result(ir.DoubleType()), _Result(ir.IntType(1)), _View(0)
register_model(_Result)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


@register_model(_View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, kind: _View) -> None:
        by_axis = types.UniTuple(types.intp, kind.axes)
        fields = [("data", types.voidptr), ("shape", by_axis), ("strides", by_axis)]
        super().__init__(manager, kind, fields)


def _define(function: Any, typer: Callable[..., Any], lower: Any, *kinds: Any) -> None:
    """Tell numba a function's type of result, and the instructions for each list of `kinds`."""
    type_callable(function)(lambda _: typer)
    for arguments in kinds:
        lower_builtin(function, *arguments)(lower)


# Views.


def _view(builder: Any, data: Any, shape: list, strides: list) -> Any:
    by_axis = [cgutils.pack_array(builder, x, cgutils.intp_t) for x in (shape, strides)]
    return cgutils.pack_struct(builder, [builder.bitcast(data, cgutils.voidptr_t), *by_axis])


def _strip_type(arrays: Any, start: Any) -> Any:
    if not isinstance(arrays, types.Array):
        parts = [_strip_type(array, start) for array in arrays]
        return types.BaseTuple.from_types(parts, arrays.instance_class)
    if arrays.dtype != types.float64 or arrays.layout != "C":
        raise TypeError(f"a strip needs contiguous float64 arrays, and not {arrays}")
    return _View(arrays.ndim - 1)


def _strip(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def cut(given: Any, wanted: Any, value: Any) -> Any:
        if not isinstance(given, types.Array):
            parts = map(cut, given, wanted, cgutils.unpack_tuple(builder, value))
            return context.make_tuple(builder, wanted, list(parts))
        array = context.make_array(given)(context, builder, value)
        axes = [cgutils.unpack_tuple(builder, x)[:-1] for x in (array.shape, array.strides)]
        return _view(builder, builder.gep(array.data, [values[1]]), *axes)

    return cut(signature.args[0], signature.return_type, values[0])


def _axes_in(index: Any) -> int:
    """Count the axes that an index uses up. A slice uses none: it must be a whole row."""
    return len(index) if isinstance(index, types.BaseTuple) else isinstance(index, types.Integer)


def _item_type(view: Any, index: Any) -> _View | None:
    if isinstance(view, _View) and min(view.axes, 1) <= _axes_in(index) <= view.axes:
        return _View(view.axes - _axes_in(index))
    return None


def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, *by_axis = cgutils.unpack_tuple(builder, values[0], 3)
    shape, strides = (cgutils.unpack_tuple(builder, x) for x in by_axis)
    used = _axes_in(signature.args[1])
    indices = cgutils.unpack_tuple(builder, values[1]) if used > 1 else [values[1]][:used]
    for i, length, stride in zip(indices, shape, strides, strict=False):
        from_the_start = builder.select(cgutils.is_neg_int(builder, i), builder.add(i, length), i)
        data = builder.gep(data, [builder.mul(from_the_start, stride)])
    return _view(builder, data, shape[used:], strides[used:])


def _address(builder: Any, row: Any) -> Any:
    return builder.bitcast(builder.extract_value(row, 0), _NUMBERS.vector.as_pointer())


def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row = _item(context, builder, signature, values)
    builder.store(_load(context, builder, signature.args[2], values[2]), _address(builder, row), 8)
    return context.get_dummy_value()


_define(strip, _strip_type, _strip, (types.Any, types.Integer))
_define(operator.getitem, _item_type, _item, (_View, types.Any))
_define(
    operator.setitem,
    lambda view, index, _: types.none if _item_type(view, index) == _ROW else None,
    _set_item,
    (_View, types.Any, types.Any),
)
_define(
    len,
    lambda view: types.intp if isinstance(view, _View) and view.axes else None,
    lambda context, builder, signature, values: builder.extract_value(values[0], [1, 0]),
    (_View,),
)

# Arithmetic.


def _load(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Put a row, or one number for every path, into registers."""
    if isinstance(kind, _Result):
        return value
    if kind == _ROW:
        return builder.load(_address(builder, value), align=8)
    number, zeros = context.cast(builder, value, kind, types.float64), _NUMBERS.vector(None)
    first = builder.insert_element(zeros, number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, zeros, ir.VectorType(cgutils.int32_t, WIDTH)(None))


def _operation(
    function: Callable[..., Any], gives: _Result, emit: Any, in_place: bool = False
) -> None:
    def typer(a: Any, b: Any) -> _Strip | None:
        if isinstance(a, _Strip) or isinstance(b, _Strip):
            return _ROW if in_place and a == _ROW else gives
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = emit(builder, *map(partial(_load, context, builder), signature.args, values))
        if signature.return_type != _ROW:
            return result
        builder.store(result, _address(builder, values[0]), 8)
        return values[0]

    _define(
        function, typer, lower, (_Strip, _Strip), (_Strip, types.Number), (types.Number, _Strip)
    )


def _compare(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return (builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered)(sign, a, b)


for _name, _emit in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _operation(getattr(operator, _name), _NUMBERS, getattr(ir.IRBuilder, _emit))
    _operation(getattr(operator, f"i{_name}"), _NUMBERS, getattr(ir.IRBuilder, _emit), True)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _operation(getattr(operator, _name), _TRUTHS, partial(_compare, _sign))
_operation(operator.and_, _TRUTHS, ir.IRBuilder.and_)
_operation(operator.or_, _TRUTHS, ir.IRBuilder.or_)
_operation(np.minimum, _NUMBERS, lambda do, a, b: do.select(_compare("<", do, a, b), a, b))
_operation(np.maximum, _NUMBERS, lambda do, a, b: do.select(_compare(">", do, a, b), a, b))


def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(*map(partial(_load, context, builder), signature.args, values))


def _any(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(WIDTH)))


_define(
    np.where,
    lambda truths, a, b: _NUMBERS if truths == _TRUTHS else None,
    _where,
    (_Result, types.Any, types.Any),
)
_define(np.any, lambda truths: types.boolean if truths == _TRUTHS else None, _any, (_Result,))


def _like(number: float | None, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if number is None:
        return _load(context, builder, signature.args[0], values[0])
    return _NUMBERS.vector([number] * WIDTH)


for _function, _number in {np.copy: None, np.zeros_like: 0.0, np.ones_like: 1.0}.items():
    _define(_function, lambda a: _NUMBERS if a == _ROW else None, partial(_like, _number), (_View,))
