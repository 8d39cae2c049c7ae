"""Progress on standard error, a stage at a time: its name, rate and time left."""

import contextlib
from collections.abc import Callable, Iterator

# Hears how much is done, and the total if that is known.
Progress = Callable[[int, int | None], None]


@contextlib.contextmanager
def stage(shown: bool, name: str, unit: str | None = None) -> Iterator[Progress]:
    """A stage without a unit cannot tell how far it is, and shows its name alone."""
    if not shown:
        yield lambda done, total: None
        return
    from tqdm import tqdm

    style = {"unit": f" {unit}", "unit_scale": True} if unit else {"bar_format": "{desc}"}
    with tqdm(desc=name, leave=False, **style) as bar:

        def report(done: int, total: int | None) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield report
