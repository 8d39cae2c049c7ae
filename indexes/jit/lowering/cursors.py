"""A backend's cursors in a flat int64 array, for use inside kernels."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from indexes.jit.lowering import spans
from indexes.jit.lowering.numba_internals import cgutils
from indexes.jit.lowering.spans import BYTE, WORD, SpanType


def _returned(typing_context: Any, backend: Any, method: str, *args: Any) -> Any:
    bound = typing_context.resolve_getattr(backend, method)
    return typing_context.resolve_function_type(bound, args, {}).return_type


def _cursor_type(typing_context: Any, backend: Any) -> Any:
    """The type that a variable has if it holds what `seek` returns, and then what `step` does."""
    cursor = _returned(typing_context, backend, "seek", types.int64)
    while any(item != types.int64 for item in cursor):
        stepped = _returned(typing_context, backend, "step", types.int64, cursor, cursor)
        wider = typing_context.unify_types(cursor, *stepped)
        if wider in (cursor, None):
            break
        cursor = wider
    return cursor


def _first_word(builder: Any, number: Any, cursor: Any) -> Any:
    return builder.mul(number, WORD(len(cursor)))


@intrinsic
def cursor_words(typing_context: Any, backend: Any) -> Any:
    words = len(_cursor_type(typing_context, backend))
    return types.literal(words)(backend), lambda *_: WORD(words)


@intrinsic(prefer_literal=True)
def stack_cursors(typing_context: Any, backend: Any, count: Any) -> Any:
    if not isinstance(count, types.IntegerLiteral):
        return None
    words = count.literal_value * len(_cursor_type(typing_context, backend))

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        memory = cgutils.alloca_once(builder, WORD, size=words)
        return spans.make_span(builder, builder.bitcast(memory, BYTE.as_pointer()), WORD(words))

    return SpanType(types.int64)(backend, count), generate


@intrinsic
def load_cursor(typing_context: Any, backend: Any, cursors: Any, number: Any) -> Any:
    cursor = _cursor_type(typing_context, backend)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        first, items = _first_word(builder, args[2], cursor), []
        for index, kind in enumerate(cursor):
            at = builder.add(first, WORD(index))
            word = spans.load(context, builder, cursors, args[1], at, WORD)
            items.append(context.cast(builder, word, types.int64, kind))
        return context.make_tuple(builder, cursor, items)

    return cursor(backend, cursors, types.int64), generate


@intrinsic
def store_cursor(typing_context: Any, cursors: Any, number: Any, cursor: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        first = _first_word(builder, args[1], cursor)
        for index, kind in enumerate(cursor):
            word = context.cast(builder, builder.extract_value(args[2], index), kind, types.int64)
            spans.store(context, builder, cursors, args[0], builder.add(first, WORD(index)), word)
        return context.get_dummy_value()

    return types.none(cursors, types.int64, cursor), generate
