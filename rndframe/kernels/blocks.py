"""A block of 512 bits as one value in numba, and raw memory by address.

The operations are LLVM vector instructions, so they are vectorised by construction: one AVX-512
instruction each, two with AVX2, four with SSE2 or NEON.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

BLOCK_BYTES = 64
BLOCK_BITS = 512
INT32S_A_BLOCK = 16

_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I64, 8)
_INT32S = ir.VectorType(_I32, INT32S_A_BLOCK)


class BlockType(types.Type):
    def __init__(self) -> None:
        super().__init__("Block")


@register_model(BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block_type: BlockType) -> None:
        super().__init__(manager, block_type, _VECTOR)


_BLOCK, _INT = BlockType(), types.int64


def _instruction(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(builder, *operands)` into a function that numba code can call."""

    def define(emit: Callable[..., Any]) -> Any:
        typed = signature, lambda context, builder, _, operands: emit(builder, *operands)
        # numba reads the number of operands from the typing function's own signature.
        by_arity = {
            0: lambda _: typed,
            1: lambda _, a: typed,
            2: lambda _, a, b: typed,
            3: lambda _, a, b, c: typed,
            5: lambda _, a, b, c, d, e: typed,
            7: lambda _, a, b, c, d, e, f, g: typed,
        }
        typing: Any = by_arity[len(signature.args)]
        typing.__name__ = emit.__name__
        return intrinsic(typing)

    return define


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _block_at(builder: Any, address: Any, index: Any) -> Any:
    return builder.gep(builder.inttoptr(address, _VECTOR.as_pointer()), [index])


@_instruction(_BLOCK())
def empty(builder: Any) -> Any:
    return ir.Constant(_VECTOR, None)


@_instruction(_BLOCK(_INT, _INT))
def load(builder: Any, address: Any, index: Any) -> Any:
    return builder.load(_block_at(builder, address, index), align=BLOCK_BYTES)


@_instruction(types.void(_INT, _INT, _BLOCK))
def store(builder: Any, address: Any, index: Any, block: Any) -> None:
    builder.store(block, _block_at(builder, address, index), align=BLOCK_BYTES)


@_instruction(types.void(_INT, _INT))
def prefetch(builder: Any, address: Any, index: Any) -> None:
    """Ask for a block to be brought into the first-level cache. Any address is safe."""
    block = builder.bitcast(_block_at(builder, address, index), _I8.as_pointer())
    for_reading, keep_long, as_data = _I32(0), _I32(3), _I32(1)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), block, for_reading, keep_long, as_data)


@_instruction(_BLOCK(_BLOCK, _BLOCK))
def both(builder: Any, a: Any, b: Any) -> Any:
    return builder.and_(a, b)


@_instruction(_BLOCK(_BLOCK, _BLOCK))
def either(builder: Any, a: Any, b: Any) -> Any:
    return builder.or_(a, b)


@_instruction(_BLOCK(_BLOCK, _BLOCK))
def differing(builder: Any, a: Any, b: Any) -> Any:
    return builder.xor(a, b)


@_instruction(_BLOCK(_BLOCK, _BLOCK))
def without(builder: Any, a: Any, b: Any) -> Any:
    return builder.and_(a, builder.xor(b, ir.Constant(_VECTOR, [-1] * 8)))


@_instruction(types.boolean(_BLOCK))
def has_bits(builder: Any, block: Any) -> Any:
    lanes = builder.icmp_unsigned("!=", block, ir.Constant(_VECTOR, None))
    return builder.icmp_unsigned("!=", builder.bitcast(lanes, _I8), _I8(0))


@_instruction(_BLOCK(_BLOCK))
def count(builder: Any, block: Any) -> Any:
    """The number of bits in each of the eight 64-bit lanes."""
    return _call(builder, "llvm.ctpop.v8i64", _VECTOR, block)


@_instruction(_BLOCK(_BLOCK, _BLOCK))
def plus(builder: Any, a: Any, b: Any) -> Any:
    return builder.add(a, b)


@_instruction(_INT(_BLOCK))
def total(builder: Any, lanes: Any) -> Any:
    return _call(builder, "llvm.vector.reduce.add.v8i64", _I64, lanes)


@_instruction(_INT(_INT))
def nonzero_bytes(builder: Any, address: Any) -> Any:
    """One bit for each of the 64 bytes at `address`, set where the byte is not 0."""
    kind = ir.VectorType(_I8, 64)
    values = builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)
    return builder.bitcast(builder.icmp_unsigned("!=", values, ir.Constant(kind, None)), _I64)


@_instruction(_INT(_INT))
def lowest_bit(builder: Any, word: Any) -> Any:
    return _call(builder, "llvm.cttz.i64", _I64, word, ir.IntType(1)(0))


@_instruction(_INT(_INT))
def bits_set(builder: Any, word: Any) -> Any:
    return _call(builder, "llvm.ctpop.i64", _I64, word)


@_instruction(types.void(_INT, _INT))
def count_from(builder: Any, address: Any, first: Any) -> None:
    """Write `first` and the numbers after it, as a block of 32-bit integers at any address."""
    firsts = builder.insert_element(ir.Constant(_INT32S, None), builder.trunc(first, _I32), _I32(0))
    firsts = builder.shuffle_vector(firsts, firsts, ir.Constant(_INT32S, None))
    numbers = builder.add(firsts, ir.Constant(_INT32S, list(range(INT32S_A_BLOCK))))
    builder.store(numbers, builder.inttoptr(address, _INT32S.as_pointer()), align=4)


@_instruction(_INT(_INT))
def after(builder: Any, index: Any) -> Any:
    """`index + 1`, hidden from the optimiser: unrolling a loop of a dozen turns only adds branches."""
    return builder.asm(ir.FunctionType(_I64, [_I64]), "", "=r,0", [builder.add(index, _I64(1))], False)


@_instruction(types.void())
def seldom_called(builder: Any) -> None:
    """Keep the function that says this out of its callers' loops, where each copy would be compiled anew."""
    builder.function.attributes.add("noinline")
    builder.function.attributes.add("cold")


@_instruction(_INT(_INT, _INT))
def smaller(builder: Any, a: Any, b: Any) -> Any:
    """`min` of two integers. numba compiles its own anew for each set of options that a caller has."""
    return builder.select(builder.icmp_signed("<", b, a), b, a)


@_instruction(_INT(_INT, _INT))
def larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", b, a), b, a)


@_instruction(types.void(_INT, _INT, _INT))
def copy_bytes(builder: Any, target: Any, source: Any, count: Any) -> None:
    """The two ranges may overlap."""
    target, source = (builder.inttoptr(address, _I8.as_pointer()) for address in (target, source))
    cgutils.raw_memmove(builder, target, source, count, 1)


@_instruction(types.CPointer(types.int8)(_INT))
def int8s(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _I8.as_pointer())


@_instruction(types.CPointer(types.uint16)(_INT))
def uint16s(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, ir.IntType(16).as_pointer())


@_instruction(types.CPointer(types.int32)(_INT))
def int32s(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _I32.as_pointer())


@_instruction(types.CPointer(types.int64)(_INT))
def int64s(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _I64.as_pointer())


@_instruction(types.CPointer(types.float64)(_INT))
def float64s(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, ir.DoubleType().as_pointer())


@_instruction(_INT(_INT))
def poll(builder: Any, address: Any) -> Any:
    """An integer that another thread may change: the compiler must read it anew each time."""
    return builder.load_atomic(builder.inttoptr(address, _I64.as_pointer()), "monotonic", 8)


@_instruction(types.void(_INT, _INT))
def post(builder: Any, address: Any, value: Any) -> None:
    """Write an integer for other threads, which then also see all that was written before it."""
    builder.store_atomic(value, builder.inttoptr(address, _I64.as_pointer()), "release", 8)


@_instruction(_INT(_INT, _INT))
def exchange(builder: Any, address: Any, value: Any) -> Any:
    """Write an integer and return the one before, in one step that no thread can come between."""
    return builder.atomic_rmw("xchg", builder.inttoptr(address, _I64.as_pointer()), value, "acquire")


@_instruction(types.float64(_INT, _INT))
def read_clock(builder: Any, function: Any, clock: Any) -> Any:
    """Seconds from the C function `clock_gettime` at the address `function`."""
    pair = ir.ArrayType(_I64, 2)
    reading = cgutils.alloca_once(builder, pair, zfill=True)
    kind = ir.FunctionType(_I32, [_I32, pair.as_pointer()])
    builder.call(builder.inttoptr(function, kind.as_pointer()), [builder.trunc(clock, _I32), reading])
    double = ir.DoubleType()
    whole, nano = (builder.sitofp(builder.extract_value(builder.load(reading), i), double) for i in (0, 1))
    return builder.fadd(whole, builder.fmul(nano, double(1e-9)))


def _calling(builder: Any, result: Any, function: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(builder.inttoptr(function, kind.as_pointer()), operands)


@_instruction(_INT(*[_INT] * 5))
def call(builder: Any, function: Any, *operands: Any) -> Any:
    """The integer from the C function of four integers at the address `function`."""
    return _calling(builder, _I64, function, *operands)


@_instruction(types.float64(*[_INT] * 5, types.float64, types.float64))
def call_back(builder: Any, function: Any, *operands: Any) -> Any:
    """The float from the C function of four integers and two floats at the address `function`."""
    return _calling(builder, ir.DoubleType(), function, *operands)
