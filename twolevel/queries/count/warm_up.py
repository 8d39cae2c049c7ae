"""What `twolevel compile` asks."""

from twolevel.queries.warm_up import Trial


def warm_up(trial: Trial) -> None:
    for options in trial.mismatches:
        trial.run(f"count {options}")
    for pattern in trial.patterns:
        trial.index.count(pattern)
    trial.index.count(trial.patterns[0], mismatches=1)
    trial.index.count_many(trial.patterns)
