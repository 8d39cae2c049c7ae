"""What `twolevel compile` asks."""

from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.queries.warm_up import Trial


def warm_up(trial: Trial) -> None:
    if trial.stats["mems"]:
        algorithms = [f"--algorithm {name}" for name in ALGORITHMS]
        for options in [
            *algorithms,
            "--cov",
            "--gap 5",
            *["--positions 2"] * trial.stats["locate"],
        ]:
            trial.run(f"mem {options}")
        for pattern in trial.patterns:
            trial.index.mems(pattern)
            trial.index.matching_statistics(pattern)
