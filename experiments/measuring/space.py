"""Figures on size: of a run-length BWT, and of a backend beside its bound."""

from math import log2
from typing import Any

import numpy as np

from experiments.config.schema import parameters_of
from experiments.config.specs import BackendSpec
from indexes.backends.protocol import Backend
from indexes.jit import Structure
from indexes.runs import Runs
from indexes.splitting import split_runs


def describe_runs(runs: Runs) -> dict[str, Any]:
    runs_of = np.diff(runs.symbol_starts)
    runs_of, rows_of = runs_of[runs_of > 0], _rows_of_symbols(runs)
    return {
        "rows": runs.rows,
        "runs": runs.count,
        "sigma": len(runs_of),
        "r_a_median": float(np.median(runs_of)),
        "r_a_max": int(runs_of.max()),
        # What a step meets: symbols weigh as often as they occur.
        "r_a_mean_log2": float(np.average(np.log2(runs_of), weights=rows_of)),
        "r_a_histogram": np.bincount(np.log2(runs_of).astype(int)).tolist(),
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
    parameters = parameters_of(backend) | dict(spec.parameters)
    splits = "d" in parameters and not spec.plugin
    return {
        "backend_bytes": backend.nbytes,
        "backend_bytes_by_part": _bytes_by_part(backend),
        "bits_per_run": 8 * backend.nbytes / runs.count,
        "bound_bits_per_run": bound_bits(spec.name, runs) / runs.count,
        "runs_added": split_runs(runs, parameters["d"]).count - runs.count if splits else None,
    }
