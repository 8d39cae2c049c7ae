"""What `twolevel compile` asks."""

from twolevel.queries.warm_up import Trial


def warm_up(trial: Trial) -> None:
    for options in trial.mismatches:
        trial.run(f"variants {options}")
    for pattern in trial.patterns:
        trial.index.count(pattern, mismatches=1)
    if trial.stats["locate"]:
        for options in [*trial.mismatches[1:], "-e 2"]:
            trial.run(f"locate {options}")
            trial.run(f"locate --limit 2 {options}")
        for pattern in trial.patterns:
            trial.index.search(pattern, edits=1)
        trial.index.search_many(trial.patterns, mismatches=1, limit=2)
