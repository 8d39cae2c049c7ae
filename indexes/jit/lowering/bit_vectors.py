"""Hashing and comparing strings of up to BLOCK_BITS at any bit offsets, without a branch.

Phrases differ in length at random, so a loop over their words would be mispredicted once each.
"""

from typing import Any

import xxhash
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from indexes.jit.lowering import spans
from indexes.jit.lowering.spans import WORD, call_llvm
from indexes.jit.lowering.vectors import as_mask, broadcast, splat, vector_type

_WORDS, _HALVES, _BYTES = vector_type(8, 64), vector_type(16, 32), vector_type(64, 8)
_WORD_STARTS = ir.Constant(_WORDS, list(range(0, 512, 64)))
_KEYS = ir.Constant(_HALVES, [xxhash.xxh32_intdigest(bytes([half])) for half in range(16)])


def _load_needed(builder: Any, address: Any, bits: Any) -> Any:
    """Those of four words that hold any of so many bits, and zeros for the others."""
    kind, alignment = vector_type(4, 64), ir.IntType(32)(1)
    starts = ir.Constant(kind, list(range(0, 256, 64)))
    needed = builder.icmp_signed("<", starts, broadcast(builder, kind, bits))
    address = builder.bitcast(address, kind.as_pointer())
    name = "llvm.masked.load.v4i64.p0"
    return call_llvm(builder, name, kind, address, alignment, needed, kind(None))


def _load_bits(context: Any, builder: Any, span: Any, data: Any, at: Any, length: Any) -> Any:
    """Bits [at, at + length), then anything. Only the words that hold them are read."""
    first, shift = builder.lshr(at, WORD(3)), builder.and_(at, WORD(7))
    reach = builder.add(shift, length)
    last_word = builder.shl(builder.lshr(reach, WORD(6)), WORD(3))
    spans.address_of(context, builder, span, data, builder.add(first, last_word), 8)
    address = spans.address_of(context, builder, span, data, first, 8)
    # With AVX2 a masked load waits even for a cache line of which it reads nothing.
    upper = builder.select(builder.icmp_signed(">", reach, WORD(256)), WORD(32), WORD(0))
    halves = (
        _load_needed(builder, builder.gep(address, [offset]), builder.sub(reach, WORD(passed)))
        for offset, passed in ((WORD(0), 0), (upper, 256))
    )
    words = builder.shuffle_vector(*halves, ir.Constant(vector_type(8, 32), list(range(8))))
    following = builder.shuffle_vector(
        words, _WORDS(None), ir.Constant(vector_type(8, 32), list(range(1, 9)))
    )
    return call_llvm(
        builder, "llvm.fshr.v8i64", _WORDS, following, words, broadcast(builder, _WORDS, shift)
    )


def _first_bits(builder: Any, words: Any, length: Any) -> Any:
    left = builder.sub(broadcast(builder, _WORDS, length), _WORD_STARTS)
    left = call_llvm(builder, "llvm.smax.v8i64", _WORDS, left, _WORDS(None))
    whole = builder.icmp_unsigned(">", left, splat(_WORDS, 63))
    beyond = builder.select(whole, _WORDS(None), builder.shl(splat(_WORDS, -1), left))
    return builder.and_(words, builder.not_(beyond))


@intrinsic
def hash_block(typing_context: Any, data: Any, at: Any, length: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        words = _first_bits(builder, _load_bits(context, builder, data, *args), args[2])
        keyed = builder.bitcast(builder.add(builder.bitcast(words, _HALVES), _KEYS), _WORDS)
        low = builder.and_(keyed, splat(_WORDS, 2**32 - 1))
        products = builder.mul(low, builder.lshr(keyed, splat(_WORDS, 32)))
        return call_llvm(builder, "llvm.vector.reduce.add.v8i64", WORD, products)

    return types.int64(data, types.int64, types.int64), generate


@intrinsic
def differing_bytes(
    typing_context: Any, left: Any, left_at: Any, right: Any, right_at: Any, length: Any
) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        ours = _load_bits(context, builder, left, args[0], args[1], args[4])
        theirs = _load_bits(context, builder, right, args[2], args[3], args[4])
        differences = builder.bitcast(
            _first_bits(builder, builder.xor(ours, theirs), args[4]), _BYTES
        )
        return as_mask(builder, builder.icmp_unsigned("!=", differences, _BYTES(None)))

    return types.int64(left, types.int64, right, types.int64, types.int64), generate
