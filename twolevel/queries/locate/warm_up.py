"""What `twolevel compile` asks."""

from twolevel.queries.warm_up import Trial


def warm_up(trial: Trial) -> None:
    if trial.stats["locate"]:
        # So many short patterns are placed by a scan.
        trial.index.locate_many([trial.text[at : at + 14] for at in range(3000)])
        for options in ("", "--limit 2"):
            trial.run(f"locate {options}")
        for pattern in trial.patterns:
            trial.index.locate(pattern)
        trial.index.locate_many(trial.patterns, limit=2)
