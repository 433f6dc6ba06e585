"""Machine operations that numba has no word for, in LLVM. Only kernels can call them."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Row m lists the positions of the set bits of m, and then the others.
_FRONT_FIRST = np.argsort(1 - (np.arange(256)[:, None] >> np.arange(8) & 1), axis=1, kind="stable")


def _bit_cast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


@intrinsic
def bits_of(typing_context: Any, value: Any) -> Any:
    return types.int32(types.float32), _bit_cast


@intrinsic
def float_from(typing_context: Any, bits: Any) -> Any:
    return types.float32(types.int32), _bit_cast


@intrinsic
def count_ones(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        to_read_soon = [cgutils.int32_t(value) for value in (0, 3, 1)]
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *to_read_soon])

    return types.void(array, types.int64), generate


def _shuffle(context: Any, builder: Any, source: Any, order: Any) -> Any:
    """source[order] for vectors of eight words: one instruction with AVX2, and lane by lane without."""
    if "+avx2" in context.codegen().magic_tuple()[2].split(","):
        kind = ir.FunctionType(source.type, [source.type, order.type])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permd"), [source, order]
        )
    shuffled = source
    for lane in map(cgutils.int32_t, range(8)):
        value = builder.extract_element(source, builder.extract_element(order, lane))
        shuffled = builder.insert_element(shuffled, value, lane)
    return shuffled


@intrinsic
def keep_of_eight(typing_context: Any, values: Any, margins: Any, index: Any, kept: Any, filled: Any) -> Any:
    """Of eight 32-bit values from `index` on, copy those whose margin is not negative to `kept[filled:]`.

    Returns their number. It is one shuffle and one store, which overwrites all eight places.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, singles = ir.VectorType(cgutils.int32_t, 8), ir.VectorType(ir.FloatType(), 8)

        def eight(position: int, at: Any, kind: Any) -> Any:
            address = _address(context, builder, signature.args[position], arguments[position], at)
            return builder.bitcast(address, kind.as_pointer())

        source = builder.load(eight(0, arguments[2], words), align=4)
        margin = builder.load(eight(1, arguments[2], singles), align=4)
        flags = builder.bitcast(builder.fcmp_ordered(">=", margin, singles([0.0] * 8)), ir.IntType(8))
        row = builder.zext(flags, ir.IntType(64))
        table_type = types.Array(types.int32, 1, "C", readonly=True)
        table = context.make_constant_array(builder, table_type, _FRONT_FIRST.ravel().astype(np.int32))
        order = _address(context, builder, table_type, table, builder.mul(row, row.type(8)))
        order = builder.load(builder.bitcast(order, words.as_pointer()), align=4)
        builder.store(_shuffle(context, builder, source, order), eight(3, arguments[4], words), align=4)
        return builder.ctpop(row)

    return types.int64(values, margins, types.int64, kept, types.int64), generate


# The next three work on as many 64-bit words as the tuple `span` has entries, as one vector. LLVM would unroll
# so short a loop before it looked for vectors, and then leave it scalar.


def _vector_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any, size: int) -> Any:
    kind = ir.VectorType(ir.IntType(64), max(size, 1))
    return builder.bitcast(_address(context, builder, array_type, array, index), kind.as_pointer())


@intrinsic
def blend_words(typing_context: Any, pairs: Any, source: Any, masks: Any, target: Any, span: Any) -> Any:
    """Replace each bit of a span of `masks` by that of the first (0) or second (1) of two spans of `pairs`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first = _vector_at(context, builder, pairs, arguments[0], arguments[1], len(span))
        beyond = builder.add(arguments[1], arguments[1].type(len(span)))
        second = _vector_at(context, builder, pairs, arguments[0], beyond, len(span))
        result = _vector_at(context, builder, masks, arguments[2], arguments[3], len(span))
        one, other, mask = (builder.load(address, align=8) for address in (first, second, result))
        builder.store(builder.xor(one, builder.and_(builder.xor(one, other), mask)), result, align=8)

    return types.void(pairs, types.int64, masks, types.int64, span), generate


@intrinsic
def copy_two_spans(typing_context: Any, old: Any, source: Any, new: Any, target: Any, span: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        words = builder.load(
            _vector_at(context, builder, old, arguments[0], arguments[1], 2 * len(span)), align=8
        )
        builder.store(
            words, _vector_at(context, builder, new, arguments[2], arguments[3], 2 * len(span)), align=8
        )

    return types.void(old, types.int64, new, types.int64, span), generate


@intrinsic
def ones_in_two_spans(typing_context: Any, array: Any, index: Any, span: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(
            _vector_at(context, builder, array, arguments[0], arguments[1], 2 * len(span)), align=8
        )
        for name, result in (("ctpop", value.type), ("vector.reduce.add", value.type.element)):
            function = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(result, [value.type]), f"llvm.{name}.v{value.type.count}i64"
            )
            value = builder.call(function, [value])
        return value

    return types.int64(array, types.int64, span), generate
