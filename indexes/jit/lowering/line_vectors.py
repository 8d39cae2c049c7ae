"""Vector instructions on one line of indexes/text/dna_lines.py. LLVM lowers them for any CPU."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from indexes.jit.intrinsics import HEADER_ITEMS, LINE_ITEMS, LOW_BITS_OF_PAIRS, OFFSET_BITS
from indexes.jit.lowering import spans
from indexes.jit.lowering.spans import WORD, call_llvm
from indexes.jit.lowering.vectors import as_mask, broadcast, splat, vector_type

_OFFSET_SHIFT = WORD(OFFSET_BITS)
_ITEMS = vector_type(LINE_ITEMS, 16)
_WORDS = vector_type(LINE_ITEMS // 4, 64)


def _call_on(builder: Any, name: str, result: Any, *vectors: Any) -> Any:
    kind = vectors[0].type
    return call_llvm(builder, f"llvm.{name}.v{kind.count}i{kind.element.width}", result, *vectors)


def _sum(builder: Any, vector: Any) -> Any:
    return _call_on(builder, "vector.reduce.add", vector.type.element, vector)


def _sum_of_items(builder: Any, items: Any) -> Any:
    """Their sum fits 16 bits, so words may be added, and a product adds up the last four."""
    word = _sum(builder, builder.bitcast(items, _WORDS))
    return builder.lshr(builder.mul(word, WORD(0x0001_0001_0001_0001)), WORD(48))


def _less(builder: Any, items: Any, others: Any) -> Any:
    """Differences, or 0 if negative. They stand in for flags, which are slow without AVX-512."""
    return _call_on(builder, "usub.sat", _ITEMS, items, others)


def _offsets_from(first: int) -> Any:
    """A mask that clears the items before `first`, and the bases of the others."""
    return _ITEMS([0] * first + [2**OFFSET_BITS - 1] * (LINE_ITEMS - first))


@intrinsic
def rank_in_runs(typing_context: Any, lines: Any, line: Any, base: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        items = spans.load(context, builder, lines, args[0], args[1], _ITEMS)
        # A run of `base` becomes its start, and any other lies above every offset.
        starts = builder.xor(items, broadcast(builder, _ITEMS, builder.shl(args[2], _OFFSET_SHIFT)))
        following = vector_type(LINE_ITEMS, 32)(list(range(1, LINE_ITEMS + 1)))
        ends = builder.shuffle_vector(starts, splat(_ITEMS, -1), following)
        ends = _less(builder, ends, splat(_ITEMS, 1 << OFFSET_BITS))
        ends = builder.and_(ends, _offsets_from(HEADER_ITEMS))
        ends = _call_on(builder, "umin", _ITEMS, ends, broadcast(builder, _ITEMS, args[3]))
        return _sum_of_items(builder, _less(builder, ends, starts))

    return types.int64(lines, *[types.int64] * 3), generate


@intrinsic
def items_started(typing_context: Any, lines: Any, line: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        items = spans.load(context, builder, lines, args[0], args[1], _ITEMS)
        starts = builder.and_(items, _offsets_from(HEADER_ITEMS + 1))
        offsets = broadcast(builder, _ITEMS, args[2])
        return as_mask(builder, builder.icmp_unsigned("<=", starts, offsets))

    return types.int64(lines, types.int64, types.int64), generate


@intrinsic
def rank_in_packed(typing_context: Any, lines: Any, line: Any, base: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        words = spans.load(context, builder, lines, args[0], args[1], _WORDS)
        opposite = builder.not_(builder.mul(args[2], WORD(LOW_BITS_OF_PAIRS)))
        same = builder.xor(words, broadcast(builder, _WORDS, opposite))
        same = builder.and_(same, builder.shl(same, splat(_WORDS, 1)))
        # Matches are high bits, so a shift by 63 drops all of a word's.
        high_bits = LOW_BITS_OF_PAIRS << 1
        matches = builder.and_(same, _WORDS([0, high_bits - 2] + [high_bits] * (_WORDS.count - 2)))
        word_ends = _WORDS([max(64 * word - 2, 0) for word in range(_WORDS.count)])
        wanted = broadcast(builder, _ITEMS, builder.shl(args[3], WORD(1)))
        excess = _less(builder, builder.bitcast(word_ends, _ITEMS), wanted)
        excess = builder.bitcast(
            _call_on(builder, "umin", _ITEMS, excess, splat(_ITEMS, 63)), _WORDS
        )
        counts = _call_on(builder, "ctpop", _WORDS, builder.shl(matches, excess))
        return builder.zext(
            _sum(builder, builder.trunc(counts, vector_type(_WORDS.count, 8))), WORD
        )

    return types.int64(lines, *[types.int64] * 3), generate
