"""What every backend must have: steps that agree with the plain BWT, and fields that save."""

import typing
from collections.abc import Callable, Iterator

import numpy as np

from indexes.backends.protocol import MAX_LANES, Backend, Cursor
from indexes.bwt.runs import Runs
from indexes.jit import Structure
from indexes.jit.kernels import Kernel

_BATCHES = {"step": 5, "step_interleaved": 3}
_WALK_STEPS = 6
_Lanes = list[tuple[Cursor, Cursor]]
_PLAIN_TYPES: dict[type, typing.Any] = {int: int | np.integer, bool: bool, np.ndarray: np.ndarray}


def _field_types(kind: type[Structure]) -> dict[str, type]:
    """The types that loading will give the fields."""
    try:
        hints = typing.get_type_hints(kind)
    except Exception as error:
        raise TypeError(f"the type hints of {kind.__name__} cannot be read: {error}") from None
    types = {name: typing.get_origin(hints[name]) or hints[name] for name in kind.field_names()}
    for name, hint in types.items():
        nested = isinstance(hint, type) and issubclass(hint, Structure)
        if hint in (Structure, Backend, kind) or not (nested or hint in _PLAIN_TYPES):
            raise TypeError(
                f"{kind.__name__}.{name} must be hinted as int, bool, numpy.ndarray or the exact"
                f" class of the structure that it holds, not {hints[name]}"
            )
        if nested:
            _field_types(hint)
    return types


def check_class(backend: object) -> None:
    """Raise TypeError for all that is wrong with a backend before it is built."""
    if not (isinstance(backend, type) and issubclass(backend, Backend)):
        raise TypeError(f"{backend!r} is not a subclass of twolevel.Backend")
    if getattr(backend.build, "__func__", None) is vars(Backend)["build"].__func__:
        raise TypeError(f"{backend.__name__} has no class method `build`")
    for method in ("seek", "step", "step_interleaved"):
        if not isinstance(getattr(backend, method), Kernel):
            raise TypeError(f"{backend.__name__}.{method} must be a method under @twolevel.kernel")
    if not _field_types(backend):
        raise TypeError(f"{backend.__name__} has no fields: give each a type hint in the class")


def check_fields(structure: Structure, kind: type[Structure], name: str) -> None:
    """Raise TypeError unless `structure` would be the same if saved and loaded as a `kind`."""
    if type(structure) is not kind:
        raise TypeError(f"{name} must be a {kind.__name__}, but is a {type(structure).__name__}")
    types = _field_types(kind)
    for field, value in vars(structure).items():
        hint = types.get(field)
        if hint is None:
            if not (field.startswith("_") or hasattr(kind, field)):
                raise TypeError(f"{name}.{field} has no type hint, so it would not be saved")
        elif issubclass(hint, Structure):
            check_fields(value, hint, f"{name}.{field}")
        elif not isinstance(value, _PLAIN_TYPES[hint]):
            raise TypeError(
                f"{name}.{field} is hinted as {hint.__name__}, but is a {type(value).__name__}"
            )
        elif hint is np.ndarray and not _is_span(value):
            raise TypeError(f"{name}.{field} must be a contiguous, 1-D array of integers")


def _is_span(array: np.ndarray) -> bool:
    return array.ndim == 1 and array.flags.c_contiguous and array.dtype.kind in "iu"


def _sample_runs(random: "np.random.Generator", long_runs: bool) -> Iterator[Runs]:
    yield Runs.from_lengths(np.array([0]), np.array([1]), 1)
    yield Runs.from_lengths(np.array([1, 0]), np.array([300, 1]), 3)
    for alphabet_size, count, longest in [(2, 40, 3), (5, 700, 60), (300, 900, 4), (2**21, 500, 9)]:
        skewed = (alphabet_size * random.random(count) ** 3).astype(np.int64)
        lengths = np.where(random.random(count) < 0.2, random.integers(1, longest + 1, count), 1)
        yield Runs.from_bwt(np.repeat(skewed, lengths), alphabet_size)
    if long_runs:
        lengths = random.choice([1, 2, 2**31, 2**33 + 1], 300)
        yield Runs.from_lengths(np.cumsum(random.integers(1, 6, 300)) % 6, lengths, 7)


def _lf(runs: Runs, symbol: int, row: int) -> int:
    before_row = np.clip(row - runs.starts[:-1], 0, runs.lengths)
    return int(runs.lengths[runs.symbols < symbol].sum() + before_row[runs.symbols == symbol].sum())


def _random_interval(
    backend: Backend, runs: Runs, random: "np.random.Generator"
) -> tuple[Cursor, Cursor]:
    near_boundary = random.choice(runs.starts, 2) + random.integers(-1, 2, 2)
    ends = near_boundary if random.random() < 0.5 else random.integers(0, runs.rows, 2)
    low, high = sorted(int(end) for end in np.clip(ends, 0, runs.rows - 1))
    first, last = backend.seek(low), backend.seek(high)
    if (first[0], last[0]) != (low, high):
        raise AssertionError(f"seek gave rows {first[0]} and {last[0]} for {low} and {high}")
    return first, last


def _random_symbol(runs: Runs, low: int, high: int, random: "np.random.Generator") -> int:
    """Most often one that stands in these rows."""
    run = np.searchsorted(runs.starts, random.integers(low, high + 1), side="right") - 1
    present = random.random() < 0.85
    return int(runs.symbols[run] if present else random.integers(runs.alphabet_size))


def _step_each(backend: Backend, symbols: list[int], lanes: _Lanes) -> _Lanes:
    return [backend.step(symbol, *lane) for symbol, lane in zip(symbols, lanes, strict=True)]


def _step_together(backend: Backend, symbols: list[int], lanes: _Lanes) -> _Lanes:
    cursors = np.array(lanes, np.int64)
    backend.step_interleaved(np.array(symbols, np.int64), cursors.reshape(-1))
    return [(tuple(first), tuple(last)) for first, last in cursors.tolist()]


def _check_walks(backend: Backend, runs: Runs, method: str, random: "np.random.Generator") -> None:
    """Step from random intervals, passing on the backend's own cursors, until they are empty."""
    step = _step_each if method == "step" else _step_together
    lanes = [_random_interval(backend, runs, random) for _ in range(MAX_LANES)]
    for _ in range(_WALK_STEPS):
        rows = [(first[0], last[0]) for first, last in lanes]
        symbols = [_random_symbol(runs, *ends, random) for ends in rows]
        lanes = step(backend, symbols, lanes)
        for symbol, (low, high), (first, last) in zip(symbols, rows, lanes, strict=True):
            done = f"{method}({symbol}) from rows {low} to {high} gave {first[0]} to {last[0]}"
            low, high = _lf(runs, symbol, low), _lf(runs, symbol, high + 1) - 1
            if low > high and first[0] <= last[0]:
                raise AssertionError(f"{done}, but there are none")
            if low <= high and (first[0], last[0]) != (low, high):
                raise AssertionError(f"{done}, not {low} to {high}")
        lanes = [(first, last) for first, last in lanes if first[0] <= last[0]]
        if not lanes:
            return


def check_steps(backend: Backend, runs: Runs, random: "np.random.Generator") -> None:
    for method, batches in _BATCHES.items():
        for _ in range(batches):
            _check_walks(backend, runs, method, random)


def check_backend(
    backend: type[Backend] | Callable[[Runs], Backend], *, seed: int = 0, long_runs: bool = False
) -> None:
    """Raise AssertionError, naming the step, unless `backend` answers as the plain BWT does.

    TypeError names a method or field that is declared wrongly.
    `long_runs` adds a BWT of more than 2^32 rows, for backends whose size follows the runs.
    """
    build: typing.Any = getattr(backend, "build", backend)
    random = np.random.default_rng(seed)
    for runs in _sample_runs(random, long_runs):
        built = build(runs)
        kind = backend if isinstance(backend, type) else type(built)
        check_class(kind)
        check_fields(built, kind, kind.__name__)
        check_steps(built, runs, random)
