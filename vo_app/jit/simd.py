"""Vectors of numbers for the few kernels whose loops the compiler does not vectorise well by itself.

They are LLVM's vectors, which it maps to whatever registers the processor has. Integers wrap around, and every
processor gives the same results. `+`, `-`, `*`, `&`, `|`, `>` and `>=` work lane by lane, on two vectors of one type.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

_BYTE_PRODUCTS = (("+avx512bw", 32, "llvm.x86.avx512.pmaddubs.w.512"), ("+avx2", 16, "llvm.x86.avx2.pmadd.ub.sw"))


class _Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"{dtype}x{lanes}")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.lanes))


def _operation(result: Callable[..., Any], *kinds: Any, named: Any = None) -> Callable[[Any], Any]:
    """Makes an operation of a function that emits its code. `result` gives its type from those of the arguments."""

    def define(emit: Any) -> Any:
        def typer(*arguments: Any) -> Any:
            return result(*arguments) if all(map(isinstance, arguments, kinds)) else None

        typers = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))  # numba counts them.
        type_callable(named or emit)(lambda _: typers[len(kinds) - 1])
        lower_builtin(named or emit, *kinds)(emit)
        return emit

    return define


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _shuffled(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes)))


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: _Vector) -> Any:
    assert signature.args[0].layout == "C"
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, builder.sub(array.nitems, index.type(vector.lanes - 1)))
    return builder.bitcast(builder.gep(array.data, [index]), context.get_value_type(vector).as_pointer())


@_operation(
    lambda array, _, lanes: _Vector(array.dtype, lanes.literal_value), types.Array, types.Integer, types.Literal
)
def load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """load(array, index, lanes): neighbouring entries of a contiguous array, indexed as if it were flat."""
    return builder.load(_address(context, builder, signature, values, signature.return_type), align=1)


@_operation(lambda a, _, vector: types.none if a.dtype == vector.dtype else None, types.Array, types.Integer, _Vector)
def store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """store(array, index, vector)."""
    builder.store(values[2], _address(context, builder, signature, values, signature.args[2]), align=1)
    return context.get_dummy_value()


@_operation(lambda number, lanes: _Vector(number, lanes.literal_value), types.Number, types.Literal)
def filled(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """filled(number, lanes)."""
    vector = builder.insert_element(context.get_value_type(signature.return_type)(None), values[0], ir.IntType(32)(0))
    return _shuffled(builder, vector, vector, [0] * signature.return_type.lanes)


@_operation(lambda mask: types.uint64, _Vector)
def bits(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """bits(mask): the outcome of a comparison as a number, whose lowest bit is the first lane's."""
    return builder.zext(builder.bitcast(values[0], ir.IntType(signature.args[0].lanes)), ir.IntType(64))


@_operation(lambda number: types.int64, types.Integer)
def lowest_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """lowest_bit(bits): the position of the first that is set."""
    return builder.cttz(values[0], ir.IntType(1)(0))


@_operation(lambda vector: vector.dtype, _Vector)
def least(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """least(vector): of its unsigned lanes."""
    kind = values[0].type
    return _call(builder, f"llvm.vector.reduce.umin.v{kind.count}{kind.element}", kind.element, values[0])


@_operation(lambda first, second: first, _Vector, _Vector)
def high_product(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """high_product(first, second): the upper 16 bits of the products of 16-bit lanes, taken as unsigned."""
    wide = ir.VectorType(ir.IntType(32), signature.return_type.lanes)
    product = builder.mul(*(builder.zext(value, wide) for value in values))
    return builder.trunc(builder.lshr(product, wide(16)), values[0].type)


@_operation(lambda first, second: _Vector(types.uint16, 32), _Vector, _Vector)
def byte_products(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """byte_products(first, second): of two vectors of 64 bytes under 128, the dot products of each two neighbours."""
    words, features = ir.VectorType(ir.IntType(16), 32), context.codegen().magic_tuple()[2].split(",")
    for feature, lanes, name in _BYTE_PRODUCTS:
        if feature in features:
            both = [builder.bitcast(value, ir.VectorType(ir.IntType(8), 64)) for value in values]
            pieces = (
                [_shuffled(builder, v, v, range(k, k + 2 * lanes)) for v in both] for k in range(0, 64, 2 * lanes)
            )
            parts = [_call(builder, name, ir.VectorType(ir.IntType(16), lanes), *piece) for piece in pieces]
            return _shuffled(builder, parts[0], parts[-1], range(32))
    low = (builder.and_(builder.bitcast(value, words), words(255)) for value in values)
    high = (builder.lshr(builder.bitcast(value, words), words(8)) for value in values)
    return builder.add(builder.mul(*low), builder.mul(*high))


def _compared(symbol: str, builder: Any, kind: _Vector, values: Any) -> Any:
    return (builder.icmp_signed if kind.dtype.signed else builder.icmp_unsigned)(symbol, *values)


def _arithmetic(function: Any, name: str) -> None:
    @_operation(lambda first, second: first if first == second else None, _Vector, _Vector, named=function)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(signature.return_type.dtype, types.Float):
            return getattr(builder, f"f{name}")(*values, flags=["contract"])
        return getattr(builder, name)(*values)


def _comparison(function: Any, symbol: str) -> None:
    @_operation(lambda first, second: _Vector(types.boolean, first.lanes), _Vector, _Vector, named=function)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _compared(symbol, builder, signature.args[0], values)


@_operation(lambda first, second: first, _Vector, _Vector)
def maximum(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """maximum(first, second), of integers."""
    return builder.select(_compared(">", builder, signature.return_type, values), *values)


@_operation(lambda first, second: first, _Vector, _Vector)
def minimum(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """minimum(first, second), of integers."""
    return builder.select(_compared("<", builder, signature.return_type, values), *values)


for _name in ("add", "sub", "mul", "and_", "or_"):
    _arithmetic(getattr(operator, _name), _name)
_comparison(operator.gt, ">")
_comparison(operator.ge, ">=")
