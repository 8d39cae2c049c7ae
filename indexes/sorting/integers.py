"""Sorting many ranges of one array, by insertion if short and else by radix; and counting."""

from indexes.jit import Span, kernel, stack_array
from indexes.succinct.bits import low_mask

_SHORT = 48
_MAX_DIGIT_BITS = 11
_MAX_DIGITS = 1 << _MAX_DIGIT_BITS


@kernel
def _insertion_sort(keys: Span) -> None:
    for end in range(1, len(keys)):
        key, at = keys[end], end
        while at and keys[at - 1] > key:
            keys[at] = keys[at - 1]
            at -= 1
        keys[at] = key


@kernel
def _distribute(source: Span, shift: int, bits: int, target: Span) -> None:
    places = stack_array(_MAX_DIGITS)
    for digit in range(1 << bits):
        places[digit] = 0
    for index in range(len(source)):
        places[source[index] >> shift & low_mask(bits)] += 1
    total = 0
    for digit in range(1 << bits):
        places[digit], total = total, total + places[digit]
    for index in range(len(source)):
        digit = source[index] >> shift & low_mask(bits)
        target[places[digit]] = source[index]
        places[digit] += 1


@kernel
def sort_keys(keys: Span, low_bit: int, key_bits: int, scratch: Span) -> None:
    """They differ in so many bits from `low_bit` on, or are equal. `scratch` is as long."""
    if len(keys) <= _SHORT:
        _insertion_sort(keys)
        return
    # Passes come in pairs, there and back; few keys are not worth many digits.
    widest = _MAX_DIGIT_BITS if len(keys) > _MAX_DIGITS else 8
    pairs = (key_bits + 2 * widest - 1) // (2 * widest)
    bits = (key_bits + 2 * pairs - 1) // (2 * pairs)
    for pair in range(pairs):
        _distribute(keys, low_bit + 2 * pair * bits, bits, scratch)
        _distribute(scratch[: len(keys)], low_bit + (2 * pair + 1) * bits, bits, keys)


@kernel
def sort_ranges(keys: Span, bounds: Span, key_bits: int, scratch: Span) -> None:
    """Sort each keys[bounds[i]:bounds[i + 1]]. `scratch` is as long as the longest."""
    for part in range(len(bounds) - 1):
        sort_keys(keys[bounds[part] : bounds[part + 1]], 0, key_bits, scratch)


@kernel
def count_values(values: Span, counts: Span) -> None:
    """As numpy's `bincount`, which would first copy narrow values to 64 bits."""
    for at in range(len(values)):
        counts[values[at]] += 1
