"""The paper's figures, drawn from the structures that answer queries (docs/how-to/paper.md)."""

from pathlib import Path

from experiments.figures.inputs import checked_example
from twolevel.storage.atomic_file import StrPath

__all__ = ["write_figures"]


def write_figures(out_dir: StrPath, text: str | None = None, pattern: str | None = None) -> Path:
    """Write every figure, or figures 1, 2 and 7 for one's own text or pattern.

    Returns the path of the page that shows them.
    """
    example = checked_example(text, pattern)
    # Only now, as it brings in matplotlib and numba.
    from experiments.figures.output import write_all

    return write_all(Path(out_dir), *example, with_genomes=text is None and pattern is None)
