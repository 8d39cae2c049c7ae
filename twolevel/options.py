"""The build options, checked before any work starts."""

import operator
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from parsing.alphabet import ALPHABETS, UNKNOWN, alphabet_named
from parsing.triggers import MAX_MODULUS, MAX_WINDOW, Triggers
from twolevel.backends import backend_named
from twolevel.errors import InputError, OptionError
from twolevel.model.patterns import as_bytes

PHRASE_MODES = ("exact", "fingerprint")
SAMPLE_MODES = ("sparse", "dense")
GENOME_MODES = ("records", "files", "pansn", "map")
NAME_MODES = ("word", "header")

# Window and modulus, from the sweep in docs/explanation/findings.md.
DEFAULT_PARSING = {"dna": (8, 80), "protein": (8, 48), "bytes": (8, 48)}


def checked_integer(name: str, value: Any, least: int, most: int | None = None) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise OptionError(f"{name} must be an integer, not {value!r}") from None
    if number < least or (most is not None and number > most):
        allowed = f"at least {least}" if most is None else f"from {least} to {most}"
        raise OptionError(f"{name} must be {allowed}, not {number}")
    return number


def checked_choice(name: str, value: str, choices: Iterable[str]) -> str:
    if value not in choices:
        raise OptionError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    backend: str = "fast-rlcsa"
    alphabet: str = "auto"
    window: int | None = None
    modulus: int | None = None
    triggers: Iterable[str | bytes] | None = None
    phrases: str = "exact"
    both_strands: bool | None = None  # By default, for dna.
    locate: bool = True
    mems: bool = True
    drop_gaps: bool | None = None  # By default, for dna and protein.
    samples: str = "sparse"
    genomes: str = "records"
    genome_map: Any = None  # "TABLE:COLUMN", or a table and a column.
    names: str = "word"
    threads: int = 1

    def __post_init__(self) -> None:
        backend_named(self.backend)
        checked_choice("alphabet", self.alphabet, ("auto", *ALPHABETS))
        checked_choice("phrases", self.phrases, PHRASE_MODES)
        checked_choice("samples", self.samples, SAMPLE_MODES)
        checked_choice("genomes", self.genomes, GENOME_MODES)
        checked_choice("names", self.names, NAME_MODES)
        for name, most in [("threads", None), ("window", MAX_WINDOW), ("modulus", MAX_MODULUS)]:
            if name == "threads" or getattr(self, name) is not None:
                object.__setattr__(self, name, checked_integer(name, getattr(self, name), 1, most))
        if self.genome_map is not None:
            if self.genomes not in ("records", "map"):
                raise OptionError(f"a genome map cannot go with the genomes of {self.genomes}")
            object.__setattr__(self, "genomes", "map")
            self.map()
        if self.triggers is not None:
            object.__setattr__(self, "triggers", self._checked_triggers(self.triggers))
        if self.alphabet != "auto":
            self.parsing_for(self.alphabet)

    def map(self) -> tuple[Any, str]:
        """The table and the column that name each record's genome."""
        given = self.genome_map
        parts = given.rsplit(":", 1) if isinstance(given, str) else given
        if not isinstance(parts, list | tuple) or len(parts) != 2:
            raise OptionError(
                "name each record's genome with --genome-map TABLE:COLUMN, or in Python with"
                " genome_map=(table, column)"
            )
        table, column = parts
        if isinstance(table, str | os.PathLike) and table != "-" and not os.path.exists(table):
            raise InputError(f"{os.fspath(table)}: no such file")
        return table, str(column)

    @property
    def map_files(self) -> list[str]:
        """For a command, whose outputs must not replace it."""
        return [] if self.genome_map is None else [self.map()[0]]

    def _checked_triggers(self, triggers: Iterable[str | bytes]) -> tuple[bytes, ...]:
        if isinstance(triggers, str | bytes) or not isinstance(triggers, Iterable):
            raise OptionError("triggers must be a collection of strings, not one string or value")
        strings = {as_bytes(string, "a trigger") for string in triggers}
        lengths = {len(string) for string in strings}
        if len(lengths) != 1:
            raise OptionError("triggers must be one or more strings, all of one length")
        length = checked_integer("the length of the triggers", lengths.pop(), 1, MAX_WINDOW)
        if self.modulus is not None or self.window not in (None, length):
            raise OptionError("triggers replace the hash rule: leave out window and modulus")
        return tuple(sorted(strings))

    def for_adding(self, genome_map: str | None) -> "BuildOptions":
        """An index's own options, with the map of the records that are to join it."""
        if genome_map is not None and self.genomes != "map":
            raise OptionError("--genome-map is for an index that was built with one")
        options = replace(self, genome_map=genome_map)
        if options.genomes == "map":
            options.map()
        return options

    def settled(self, alphabet: str) -> "BuildOptions":
        """With this alphabet, and with the defaults that follow from it."""
        both_strands = alphabet == "dna" if self.both_strands is None else bool(self.both_strands)
        drop_gaps = alphabet != "bytes" if self.drop_gaps is None else bool(self.drop_gaps)
        return replace(self, alphabet=alphabet, both_strands=both_strands, drop_gaps=drop_gaps)

    def parsing_for(self, alphabet: str) -> tuple[Triggers, int | None]:
        """The triggers for this alphabet, and the modulus if they follow the hash rule."""
        if self.both_strands and alphabet != "dna":
            raise OptionError(f"both_strands (--both-strands) needs dna, but this is {alphabet}")
        if self.triggers is None:
            window, modulus = DEFAULT_PARSING[alphabet]
            window, modulus = self.window or window, self.modulus or modulus
            return Triggers.by_hash(window, modulus, bool(self.both_strands)), modulus
        table = alphabet_named(alphabet).codes
        strings = [table[list(as_bytes(string))].tolist() for string in self.triggers]
        if any(UNKNOWN in string for string in strings):
            raise OptionError("triggers for dna may hold only A, C, G, T and U")
        return Triggers.from_set(map(bytes, strings), bool(self.both_strands)), None
