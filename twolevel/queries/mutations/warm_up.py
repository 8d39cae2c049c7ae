"""What `twolevel compile` asks."""

from twolevel.queries.warm_up import Trial


def warm_up(trial: Trial) -> None:
    if trial.is_dna and trial.stats["locate"]:
        trial.run("mutations")
