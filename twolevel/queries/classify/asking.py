"""The job of classifying reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from twolevel.engine import Engine
from twolevel.queries.classify.calls import Classifier
from twolevel.queries.classify.tree import tree_for


def classify(
    engine: Engine,
    reads: Any,
    *,
    mates: Any,
    groups: Any,
    min_length: int,
    confidence: float,
    metadata: Any,
    group_by: str | Sequence[str] | None,
    threads: int,
) -> np.ndarray:
    tree = tree_for(engine.catalog, groups, metadata, group_by)
    return Classifier(engine, tree, min_length, confidence, threads).as_array(reads, mates)
