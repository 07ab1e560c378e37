"""Vectors of numbers for the few kernels whose loops the compiler does not vectorise well by itself.

They are LLVM's vectors, which it maps to whatever registers the processor has. Integers wrap around, and every
processor gives the same results. `+`, `-`, `*`, `&`, `|`, `>` and `>=` work lane by lane, on two vectors of one type.

Each operation is written as the function that emits its LLVM code. Its docstring shows how a kernel calls it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

_BYTE_PRODUCT_INTRINSICS = (
    ("+avx512bw", 32, "llvm.x86.avx512.pmaddubs.w.512"),
    ("+avx2", 16, "llvm.x86.avx2.pmadd.ub.sw"),
)
"""The instructions for `byte_products`, widest first: processor feature, 16-bit lanes of the result, and name."""


class _Vector(types.Type):
    """numba's type of a vector with `lanes` numbers of type `dtype`."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(f"{dtype}x{lanes}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to represent a `_Vector` as an LLVM vector."""

    def __init__(self, manager: Any, vector_type: _Vector) -> None:
        element = manager.lookup(vector_type.dtype).get_value_type()
        super().__init__(manager, vector_type, ir.VectorType(element, vector_type.lanes))


def _operation(result_type: Callable[..., Any], *argument_types: Any, named: Any = None) -> Callable[[Any], Any]:
    """A decorator that registers a function which emits LLVM code as an operation for kernels.

    `result_type` gives the type of the result from those of the arguments, or None to refuse them.
    Kernels call the operation as `named`, or else as the decorated function.
    """

    def define(emit: Any) -> Any:
        def typer(*arguments: Any) -> Any:
            return result_type(*arguments) if all(map(isinstance, arguments, argument_types)) else None

        # numba counts a typer's parameters, so it cannot take *arguments.
        typer_by_arity = {1: lambda a: typer(a), 2: lambda a, b: typer(a, b), 3: lambda a, b, c: typer(a, b, c)}
        operation: Any = named or emit
        chosen_typer: Any = typer_by_arity[len(argument_types)]
        type_callable(operation)(lambda _: chosen_typer)
        lower_builtin(operation, *argument_types)(emit)
        return emit

    return define


def _call(builder: Any, name: str, result_type: Any, *arguments: Any) -> Any:
    """Emit a call of an LLVM intrinsic."""
    function_type = ir.FunctionType(result_type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), arguments)


def _shuffled(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    """Emit a vector of the given lanes, which are numbered through `first` and then `second`."""
    indices = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
    return builder.shuffle_vector(first, second, indices)


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: _Vector) -> Any:
    """Emit the pointer to a vector, for an operation whose first arguments are an array and a flat index."""
    array_type, index_type = signature.args[:2]
    assert array_type.layout == "C"
    array = context.make_array(array_type)(context, builder, values[0])
    index = context.cast(builder, values[1], index_type, types.intp)
    if context.enable_boundscheck:
        index_limit = builder.sub(array.nitems, index.type(vector.lanes - 1))
        cgutils.do_boundscheck(context, builder, index, index_limit)
    first_entry = builder.gep(array.data, [index])
    return builder.bitcast(first_entry, context.get_value_type(vector).as_pointer())


@_operation(
    lambda array, _, lanes: _Vector(array.dtype, lanes.literal_value), types.Array, types.Integer, types.Literal
)
def load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """load(array, index, lanes): neighbouring entries of a contiguous array, indexed as if it were flat."""
    return builder.load(_address(context, builder, signature, values, signature.return_type), align=1)


@_operation(lambda a, _, vector: types.none if a.dtype == vector.dtype else None, types.Array, types.Integer, _Vector)
def store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """store(array, index, vector): write neighbouring entries of a contiguous array, indexed as if it were flat."""
    builder.store(values[2], _address(context, builder, signature, values, signature.args[2]), align=1)
    return context.get_dummy_value()


@_operation(lambda number, lanes: _Vector(number, lanes.literal_value), types.Number, types.Literal)
def filled(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """filled(number, lanes): a vector with the number in every lane."""
    empty = context.get_value_type(signature.return_type)(None)
    vector = builder.insert_element(empty, values[0], ir.IntType(32)(0))
    return _shuffled(builder, vector, vector, [0] * signature.return_type.lanes)


@_operation(lambda mask: types.uint64, _Vector)
def bits(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """bits(mask): the outcome of a comparison as a number, whose lowest bit is the first lane's."""
    packed = builder.bitcast(values[0], ir.IntType(signature.args[0].lanes))
    return builder.zext(packed, ir.IntType(64))


@_operation(lambda number: types.int64, types.Integer)
def lowest_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """lowest_bit(bits): the position of the lowest bit that is set."""
    return builder.cttz(values[0], ir.IntType(1)(0))


@_operation(lambda vector: vector.dtype, _Vector)
def least(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """least(vector): the smallest lane of a vector of unsigned integers."""
    vector_type = values[0].type
    name = f"llvm.vector.reduce.umin.v{vector_type.count}{vector_type.element}"
    return _call(builder, name, vector_type.element, values[0])


@_operation(lambda first, second: first, _Vector, _Vector)
def high_product(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """high_product(first, second): the upper 16 bits of the products of 16-bit lanes, taken as unsigned."""
    first, second = values
    wide = ir.VectorType(ir.IntType(32), signature.return_type.lanes)
    product = builder.mul(builder.zext(first, wide), builder.zext(second, wide))
    return builder.trunc(builder.lshr(product, wide(16)), first.type)


@_operation(lambda first, second: _Vector(types.uint16, 32), _Vector, _Vector)
def byte_products(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """byte_products(first, second): the 32 dot products of neighbouring pairs, in two vectors of 64 bytes under 128."""
    features = context.codegen().magic_tuple()[2].split(",")
    for feature, lanes, name in _BYTE_PRODUCT_INTRINSICS:
        if feature in features:
            return _byte_products_by_intrinsic(builder, values, lanes, name)
    return _byte_products_portably(builder, values)


def _byte_products_by_intrinsic(builder: Any, values: Any, lanes: int, name: str) -> Any:
    """Emit `byte_products` as one or two calls of an intrinsic that gives `lanes` results."""
    operands = [builder.bitcast(value, ir.VectorType(ir.IntType(8), 64)) for value in values]
    parts = []
    for start in range(0, 64, 2 * lanes):
        pieces = [_shuffled(builder, operand, operand, range(start, start + 2 * lanes)) for operand in operands]
        parts.append(_call(builder, name, ir.VectorType(ir.IntType(16), lanes), *pieces))
    return _shuffled(builder, parts[0], parts[-1], range(32))


def _byte_products_portably(builder: Any, values: Any) -> Any:
    """Emit `byte_products` in 16-bit arithmetic, which every processor has."""
    words = ir.VectorType(ir.IntType(16), 32)
    low_bytes = (builder.and_(builder.bitcast(value, words), words(255)) for value in values)
    high_bytes = (builder.lshr(builder.bitcast(value, words), words(8)) for value in values)
    return builder.add(builder.mul(*low_bytes), builder.mul(*high_bytes))


def _compared(symbol: str, builder: Any, vector_type: _Vector, values: Any) -> Any:
    """Emit the lane-wise comparison of two vectors of integers."""
    compare = builder.icmp_signed if vector_type.dtype.signed else builder.icmp_unsigned
    return compare(symbol, *values)


def _define_arithmetic(function: Any, instruction: str) -> None:
    """Make a Python operator work on vectors. `instruction` is the builder's method for integers."""

    @_operation(lambda first, second: first if first == second else None, _Vector, _Vector, named=function)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(signature.return_type.dtype, types.Float):
            return getattr(builder, f"f{instruction}")(*values, flags=["contract"])
        return getattr(builder, instruction)(*values)


def _define_comparison(function: Any, symbol: str) -> None:
    """Make a Python comparison work on vectors of integers, giving a vector of booleans."""

    @_operation(lambda first, second: _Vector(types.boolean, first.lanes), _Vector, _Vector, named=function)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _compared(symbol, builder, signature.args[0], values)


@_operation(lambda first, second: first, _Vector, _Vector)
def maximum(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """maximum(first, second): the lane-wise maximum of two vectors of integers."""
    return builder.select(_compared(">", builder, signature.return_type, values), *values)


@_operation(lambda first, second: first, _Vector, _Vector)
def minimum(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """minimum(first, second): the lane-wise minimum of two vectors of integers."""
    return builder.select(_compared("<", builder, signature.return_type, values), *values)


_define_arithmetic(operator.add, "add")
_define_arithmetic(operator.sub, "sub")
_define_arithmetic(operator.mul, "mul")
_define_arithmetic(operator.and_, "and_")
_define_arithmetic(operator.or_, "or_")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
