"""Figures on size: of a run-length BWT, and of a backend beside its bound."""

from math import log2
from typing import Any

import numpy as np

from experiments.config.specs import BackendSpec
from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from indexes.jit import Structure


def _describe_r_a(runs_of: np.ndarray, runs: Runs) -> dict[str, Any]:
    runs_of = runs_of[runs_of > 0]
    return {
        "r_a_median": float(np.median(runs_of)),
        "r_a_max": int(runs_of.max()),
        # What a step meets: symbols weigh as often as they occur.
        "r_a_mean_log2": float(np.average(np.log2(runs_of), weights=_rows_of_symbols(runs))),
        "r_a_histogram": np.bincount(np.log2(runs_of).astype(int)).tolist(),
    }


def describe_runs(runs: Runs) -> dict[str, Any]:
    runs_of = np.diff(runs.symbol_starts)
    sizes = {"rows": runs.rows, "runs": runs.count, "sigma": int(np.count_nonzero(runs_of))}
    return sizes | _describe_r_a(runs_of, runs)


def _describe_splitting(backend: Any, runs: Runs) -> dict[str, Any]:
    """Read from the built structure, if it says how many runs it keeps of each symbol."""
    if not hasattr(backend, "runs_of_symbols"):
        return {"runs_added": None}
    after = np.asarray(backend.runs_of_symbols())
    before = np.diff(runs.symbol_starts)[: len(after)]
    worst = int(np.argmax(after / np.maximum(before, 1)))
    return {f"split_{key}": value for key, value in _describe_r_a(after, runs).items()} | {
        "runs_added": int(after.sum()) - runs.count,
        "most_split_from": int(before[worst]),
        "most_split_to": int(after[worst]),
    }


def _rows_of_symbols(runs: Runs) -> np.ndarray:
    rows_of = np.diff(runs.block_starts[runs.symbol_starts])
    return rows_of[rows_of > 0]


def bound_bits(name: str, runs: Runs) -> float:
    """The terms of the backend's O() bound, each with the constant 1; the RLCSA's by default."""
    rows_of = _rows_of_symbols(runs)
    n, r, sigma = runs.rows, runs.count, len(rows_of)
    if name == "csa":
        return float((rows_of * np.log2(n / rows_of)).sum()) + n + sigma
    if name == "move":
        return r * log2(n) + sigma * log2(r)
    return r * log2(n / r) + r * log2(sigma) + sigma


def _bytes_by_part(backend: Backend) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for name, part in backend.parts().items():
        if isinstance(part, Backend):
            sizes |= {f"{name}.{inner}": size for inner, size in _bytes_by_part(part).items()}
        else:
            sizes[name] = part.nbytes if isinstance(part, Structure | np.ndarray) else 8
    return sizes


def describe_backend(spec: BackendSpec, backend: Backend, runs: Runs) -> dict[str, Any]:
    return {
        "backend_bytes": backend.nbytes,
        "backend_bytes_by_part": _bytes_by_part(backend),
        "bits_per_run": 8 * backend.nbytes / runs.count,
        "bound_bits_per_run": bound_bits(spec.name, runs) / runs.count,
    } | _describe_splitting(backend, runs)
