"""Vector instructions for the loops that set the speed. LLVM lowers them for any CPU."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from indexes.jit.intrinsics import BLOCK, COMPARED_BYTES, SCANNED
from indexes.jit.lowering import spans
from indexes.jit.lowering.numba_internals import cgutils
from indexes.jit.lowering.spans import WORD, call_llvm


def vector_type(lanes: int, bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), lanes)


def splat(kind: Any, value: int) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def broadcast(builder: Any, kind: Any, word: Any) -> Any:
    first = builder.insert_element(kind(None), builder.trunc(word, kind.element), WORD(0))
    return builder.shuffle_vector(first, first, vector_type(kind.count, 32)(None))


def as_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), WORD)


@intrinsic
def items_compared(typing_context: Any, span: Any) -> Any:
    return types.int64(span), lambda *_: WORD(COMPARED_BYTES // spans.item_bytes(span))


@intrinsic
def items_below(typing_context: Any, span: Any, at: Any, key: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = vector_type(COMPARED_BYTES // spans.item_bytes(span), span.item.bitwidth)
        items = spans.load(context, builder, span, args[0], args[1], kind)
        keys = broadcast(builder, kind, args[2])
        return as_mask(builder, builder.icmp_unsigned("<", items, keys))

    return types.int64(span, types.int64, types.int64), generate


def _folded_hashes(builder: Any, length: Any, factor: Any, column_at: Any) -> Any:
    hashes = cgutils.alloca_once_value(builder, splat(factor.type, 1))
    with cgutils.for_range(builder, length) as loop:
        total = builder.add(builder.load(hashes), builder.zext(column_at(loop.index), factor.type))
        builder.store(builder.mul(total, factor), hashes)
    plain = builder.load(hashes)
    return builder.xor(plain, builder.lshr(plain, splat(factor.type, 8)))


def _hashing_low(codes: Any, both_strands: bool) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        span, at, window, multiplier, limit = args
        kind, column = vector_type(BLOCK, 16), vector_type(BLOCK, 8)
        factor = broadcast(builder, kind, multiplier)

        def forward(index: Any) -> Any:
            return spans.load(context, builder, codes, span, builder.add(at, index), column)

        def mirrored(index: Any) -> Any:
            from_end = builder.sub(builder.sub(window, WORD(1)), index)
            return builder.xor(forward(from_end), splat(column, 3))

        if both_strands:
            half = builder.lshr(builder.add(window, WORD(1)), WORD(1))
            halves = [_folded_hashes(builder, half, factor, each) for each in (forward, mirrored)]
            folded = builder.add(*halves)
        else:
            folded = _folded_hashes(builder, window, factor, forward)
        limits = broadcast(builder, kind, limit)
        return as_mask(builder, builder.icmp_unsigned("<=", builder.mul(folded, factor), limits))

    return types.int64(codes, *[types.int64] * 4), generate


@intrinsic
def windows_hashing_low(
    typing_context: Any, codes: Any, at: Any, window: Any, multiplier: Any, limit: Any
) -> Any:
    return _hashing_low(codes, both_strands=False)


@intrinsic
def strands_hashing_low(
    typing_context: Any, codes: Any, at: Any, window: Any, multiplier: Any, limit: Any
) -> Any:
    return _hashing_low(codes, both_strands=True)


@intrinsic
def encode_bases(typing_context: Any, letters: Any, codes: Any, packed: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = vector_type(BLOCK, 8)
        raw = spans.load(context, builder, letters, args[0], WORD(0), kind)
        upper = builder.and_(raw, splat(kind, 0xDF))
        unknown = splat(vector_type(BLOCK, 1), 1)
        for base in b"ACGTU":
            differs = builder.icmp_unsigned("!=", upper, splat(kind, base))
            unknown = builder.and_(unknown, differs)

        # Bits 1 to 3 of the ASCII letters happen to give their alphabetical order.
        halves = [builder.lshr(upper, splat(kind, bits)) for bits in (1, 2)]
        values = builder.and_(builder.xor(*halves), splat(kind, 3))
        spans.store(context, builder, codes, args[1], WORD(0), values)

        # The product gathers four codes in the top byte of their word.
        quads = vector_type(BLOCK // 4, 32)
        gathered = builder.mul(builder.bitcast(values, quads), splat(quads, 0x01041040))
        top = builder.trunc(builder.lshr(gathered, splat(quads, 24)), vector_type(BLOCK // 4, 8))
        spans.store(context, builder, packed, args[2], WORD(0), top)
        return as_mask(builder, unknown)

    return types.int64(letters, codes, packed), generate


def _are_within(builder: Any, items: Any, low: Any, size: Any) -> Any:
    above = builder.sub(items, broadcast(builder, items.type, low))
    return builder.icmp_unsigned("<", above, broadcast(builder, items.type, size))


@intrinsic
def items_within(typing_context: Any, span: Any, at: Any, low: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = vector_type(SCANNED, span.item.bitwidth)
        items = spans.load(context, builder, span, args[0], args[1], kind)
        return as_mask(builder, _are_within(builder, items, *args[2:]))

    return types.int64(span, *[types.int64] * 3), generate


@intrinsic
def gaps_within(
    typing_context: Any, starts: Any, labels: Any, at: Any, end: Any, low: Any, size: Any
) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind, pairs = vector_type(SCANNED, 16), vector_type(SCANNED // 2, 32)
        sums = cgutils.alloca_once_value(builder, pairs(None))

        def chosen_gaps(first: Any) -> Any:
            stored = vector_type(SCANNED, starts.item.bitwidth)
            items, following = (
                spans.load(context, builder, starts, args[0], place, stored)
                for place in (first, builder.add(first, WORD(1)))
            )
            gaps = builder.sub(following, items)
            gaps = gaps if stored == kind else builder.zext(gaps, kind)
            wide = vector_type(SCANNED, labels.item.bitwidth)
            items = spans.load(context, builder, labels, args[1], first, wide)
            return builder.select(_are_within(builder, items, *args[4:]), gaps, kind(None))

        def add(gaps: Any) -> None:
            both = builder.bitcast(gaps, pairs)
            halves = builder.and_(both, splat(pairs, 0xFFFF)), builder.lshr(both, splat(pairs, 16))
            builder.store(builder.add(builder.load(sums), builder.add(*halves)), sums)

        left = builder.and_(builder.sub(args[3], args[2]), WORD(SCANNED - 1))
        last = builder.sub(args[3], left)
        with cgutils.for_range_slice(builder, args[2], last, WORD(SCANNED)) as (first, _):
            add(chosen_gaps(first))
        places = ir.Constant(kind, list(range(SCANNED)))
        is_inside = builder.icmp_signed("<", places, broadcast(builder, kind, left))
        add(builder.select(is_inside, chosen_gaps(last), kind(None)))
        name = f"llvm.vector.reduce.add.v{SCANNED // 2}i32"
        return builder.zext(call_llvm(builder, name, ir.IntType(32), builder.load(sums)), WORD)

    return types.int64(starts, labels, *[types.int64] * 4), generate


@intrinsic
def decode_bases(typing_context: Any, word: Any, letters: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind, quads = vector_type(32, 8), builder.bitcast(args[0], vector_type(8, 8))
        spread = ir.Constant(vector_type(32, 32), [code // 4 for code in range(32)])
        holders = builder.shuffle_vector(quads, quads, spread)

        def bit_is_set(bit: int) -> Any:
            masks = ir.Constant(kind, [1 << (2 * (code % 4) + bit) for code in range(32)])
            return builder.icmp_unsigned("!=", builder.and_(holders, masks), kind(None))

        odd, (a, c, g, t) = bit_is_set(0), (splat(kind, base) for base in b"ACGT")
        bases = builder.select(bit_is_set(1), builder.select(odd, t, g), builder.select(odd, c, a))
        spans.store(context, builder, letters, args[1], WORD(0), bases)
        return context.get_dummy_value()

    return types.none(types.int64, letters), generate
