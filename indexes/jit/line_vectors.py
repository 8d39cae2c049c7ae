"""Vector instructions on one line of indexes/dna_lines.py. LLVM lowers them for any CPU."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from indexes.jit import spans
from indexes.jit.intrinsics import call_llvm
from indexes.jit.spans import WORD
from indexes.jit.vectors import as_mask, broadcast, splat, vector_type

LINE_ITEMS = 32  # Of 16 bits.
HEADER_ITEMS = 4
OFFSET_BITS = 14
LOW_BITS_OF_PAIRS = 0x5555_5555_5555_5555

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


def _run_starts(builder: Any, items: Any) -> Any:
    """The header and the first run start at 0, whatever their bits say."""
    later = LINE_ITEMS - HEADER_ITEMS - 1
    return builder.and_(items, _ITEMS([0] * (HEADER_ITEMS + 1) + [2**OFFSET_BITS - 1] * later))


@intrinsic
def rank_in_runs(typing_context: Any, lines: Any, line: Any, base: Any, offset: Any) -> Any:
    """How often `base` occurs before `offset`: cut every run there, and add up those of `base`.

    A run that has the next one's base stands for marks, and is left out.
    """

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        items = spans.load(context, builder, lines, args[0], args[1], _ITEMS)
        offsets = broadcast(builder, _ITEMS, args[3])
        starts = _call_on(builder, "umin", _ITEMS, _run_starts(builder, items), offsets)
        following = vector_type(LINE_ITEMS, 32)(list(range(1, LINE_ITEMS + 1)))
        lengths = builder.sub(builder.shuffle_vector(starts, offsets, following), starts)
        bases = builder.lshr(items, splat(_ITEMS, OFFSET_BITS))
        equal = builder.icmp_unsigned("==", bases, broadcast(builder, _ITEMS, args[2]))
        repeated = builder.shuffle_vector(equal, equal.type(None), following)
        wanted = builder.and_(equal, builder.not_(repeated))
        return _sum_of_items(builder, builder.select(wanted, lengths, _ITEMS(None)))

    return types.int64(lines, *[types.int64] * 3), generate


@intrinsic
def items_started(typing_context: Any, lines: Any, line: Any, offset: Any) -> Any:
    """A mask of the header's items and of the runs that start at or before `offset`."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        starts = _run_starts(builder, spans.load(context, builder, lines, args[0], args[1], _ITEMS))
        offsets = broadcast(builder, _ITEMS, args[2])
        return as_mask(builder, builder.icmp_unsigned("<=", starts, offsets))

    return types.int64(lines, types.int64, types.int64), generate


@intrinsic
def rank_in_packed(typing_context: Any, lines: Any, line: Any, base: Any, offset: Any) -> Any:
    """How often `base` is among the `offset` pairs of bits after the header and the flags."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        words = spans.load(context, builder, lines, args[0], args[1], _WORDS)
        opposite = builder.not_(builder.mul(args[2], WORD(LOW_BITS_OF_PAIRS)))
        same = builder.xor(words, broadcast(builder, _WORDS, opposite))
        same = builder.and_(same, builder.shl(same, splat(_WORDS, 1)))
        # Matches are high bits, so a shift by 63 drops all of a word's.
        high_bits = LOW_BITS_OF_PAIRS << 1
        matches = builder.and_(same, _WORDS([0, high_bits - 2] + [high_bits] * (_WORDS.count - 2)))
        word_ends = _WORDS([64 * word - 2 for word in range(_WORDS.count)])
        excess = builder.sub(word_ends, broadcast(builder, _WORDS, builder.shl(args[3], WORD(1))))
        excess = _call_on(builder, "smax", _WORDS, excess, _WORDS(None))
        excess = _call_on(builder, "smin", _WORDS, excess, splat(_WORDS, 63))
        counts = _call_on(builder, "ctpop", _WORDS, builder.shl(matches, excess))
        return builder.zext(
            _sum(builder, builder.trunc(counts, vector_type(_WORDS.count, 8))), WORD
        )

    return types.int64(lines, *[types.int64] * 3), generate
