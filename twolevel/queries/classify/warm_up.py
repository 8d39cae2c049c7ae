"""What `twolevel compile` asks."""

from twolevel.queries.warm_up import Trial


def warm_up(trial: Trial) -> None:
    if trial.is_dna and trial.stats["locate"] and trial.stats["mems"]:
        trial.run("classify", "reads.fa reads.fa -q")
        trial.run("filter", "reads.fa --keep -o kept.fa -q")
