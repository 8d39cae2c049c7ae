"""What `twolevel compile` asks."""

from pathlib import Path

import numpy as np

from parsing.alphabet import COMPLEMENTS
from twolevel.queries.assays.flanks import MARKER
from twolevel.queries.assays.scanning import hashes
from twolevel.queries.warm_up import Trial


def warm_up(trial: Trial) -> None:
    hashes(np.frombuffer(trial.text, np.uint8), MARKER)  # Only large collections are scanned.
    if trial.is_dna and trial.stats["locate"]:
        # Over the whole genome, and with no mismatch allowed, so that some sites are missed.
        text, lines = trial.text, []
        for at in range(0, len(text) - 200, 200):
            reverse = text[at + 100 : at + 200].translate(COMPLEMENTS)[::-1]
            lines.append(b">%d_F\n%b\n>%d_R\n%b\n" % (at, text[at : at + 100], at, reverse))
        Path("assays.fa").write_bytes(b"".join(lines))
        for options in ("-m 0", "--products"):
            trial.run("assay", f"assays.fa {options}")
