"""What `twolevel compile` asks."""

from twolevel.queries.warm_up import Trial


def warm_up(trial: Trial) -> None:
    if trial.stats["locate"]:
        for options in [*trial.mismatches, "-e 2"]:
            trial.run(f"genomes {options}")
            trial.run(f"genomes --summary {options}")
        trial.index.count_by_genome(trial.patterns)
        trial.run("genomes --absent")
