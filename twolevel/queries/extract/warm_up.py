"""What `twolevel compile` asks."""

from twolevel.queries.warm_up import Trial


def warm_up(trial: Trial) -> None:
    trial.run("extract", "--all")
