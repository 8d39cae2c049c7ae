"""PCR assays: oligos, grouped by their names or by the columns of a table."""

import io
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from twolevel.errors import InputError
from twolevel.model.patterns import as_bytes, is_one_sequence
from twolevel.readers import notation
from twolevel.readers.queries import read_queries
from twolevel.readers.source import is_open_file
from twolevel.runtime.messages import counted, printable, quoted, warn

ROLES = ("forward", "reverse", "probe")
FORWARD, REVERSE, PROBE = range(3)

_WORDS = ("left|l|forward|for|fwd?|f|sense", "right|reverse|rev|rv|r|antisense", "probe|prb?|pb|p")
_ROLE = "|".join(f"({words})" for words in _WORDS)
_GAP = r"[-_ .:|/]"
# The last word that names a role, or else capitals that end a word, as in HKU-NF and 12669Fw.
_APART = re.compile(rf"(?:(.*){_GAP}|)(?:{_ROLE})(?:primer)?(\d*)(?:alt\d*)?({_GAP}.*|)", re.I)
_JOINED = re.compile(r"(.+?)(?:(F|Fwd?|Forward)|(R|Rv|Rev|Reverse)|(P|Probe))(\d*)()")
_ALTERNATIVE = re.compile(rf"{_GAP}alt\d*(?![a-z])", re.I)
_NOISE = re.compile(
    rf"{_GAP}(?:\d+|primers?|oligo|seq|sequence|\(.*|[35]['′’].*|)(?={_GAP}|\Z)", re.I
)
_FOREIGN = re.compile(rb"[^ACGTRYSWKMBDHVNI]")
_NAMED_IN_WARNING = 8


class Oligo(NamedTuple):
    name: str
    role: int
    letters: bytes


class Assay(NamedTuple):
    name: str
    oligos: list[Oligo]

    def of_role(self, role: int) -> list[Oligo]:
        return [each for each in self.oligos if each.role == role]

    @property
    def roles(self) -> range:
        return range(2 + bool(self.of_role(PROBE)))


def _oligo(name: str, role: int, written: Any) -> Oligo:
    place = f"the oligo {quoted(name)}"
    text = as_bytes(written, place).decode(errors="replace")
    letters = notation.read(text, place).encode().upper().replace(b"U", b"T")
    if not letters or _FOREIGN.search(letters):
        raise InputError(
            f"the oligo {quoted(name)} is not bases and IUPAC codes: {quoted(letters)}"
        )
    return Oligo(name, role, letters)


def _parsed(name: str) -> tuple[str, int, str] | None:
    """Its assay, its role, and the digits that follow that."""
    plain = _ALTERNATIVE.sub("", name)
    parts = _APART.fullmatch(plain) or _JOINED.fullmatch(plain)
    if parts is None:
        return None
    before, *roles, digits, after = parts.groups("")
    assay = (before + _NOISE.sub("", after)).strip("-_ .:|/") or "assay"
    return assay, [*map(bool, roles)].index(True), digits


def _by_names(named: Iterable[tuple[str, Any]]) -> list[Assay]:
    families: dict[str, list[tuple[str, int, str, Any]]] = {}
    unplaced = []
    for name, letters in named:
        if parts := _parsed(name):
            families.setdefault(parts[0], []).append((name, *parts[1:], letters))
        else:
            unplaced.append(name)
    assays: dict[str, list[tuple[str, int, Any]]] = {}
    for family, members in families.items():
        # F1 and R1 beside F2 and R2 are two assays, but F2 beside R1 alone is one.
        numbers = [{each[2] for each in members if each[1] == role} for role in (FORWARD, REVERSE)]
        pairs = numbers[0] & numbers[1]
        for name, role, digits, letters in members:
            is_shared = len(pairs) > 1 and not digits and digits not in pairs
            for number in sorted(pairs) if is_shared else [digits * (len(pairs) > 1)]:
                assays.setdefault(f"{family}_{number}" if number else family, []).append(
                    (name, role, letters)
                )
    whole = []
    for assay, held in assays.items():
        if {FORWARD, REVERSE} <= {role for _, role, _ in held}:
            whole.append(Assay(assay, [_oligo(*each) for each in held]))
        else:
            unplaced += [name for name, _, _ in held]
    listed = ", ".join(
        [*map(quoted, unplaced[:_NAMED_IN_WARNING])] + ["..."] * (len(unplaced) > _NAMED_IN_WARNING)
    )
    advice = "name oligos NAME_F, NAME_R and NAME_P, or give columns forward, reverse and probe"
    if not whole:
        raise InputError(
            f"no forward and reverse primer form an assay among {listed or 'no oligos'}; {advice}"
        )
    if unplaced:
        warn(f"left out {counted(len(unplaced), 'oligo')} that fit no assay: {listed}; {advice}")
    return whole


def _of_entry(name: str, entry: Any) -> Assay:
    parts = [entry.get(role) for role in ROLES] if isinstance(entry, Mapping) else entry
    if not isinstance(parts, list | tuple) or len(parts) not in (2, 3):
        raise InputError(
            f"the assay {quoted(name)} must be (forward, reverse) or (forward, reverse, probe)"
        )
    held = []
    for role, part in enumerate(parts):
        is_one = is_one_sequence(part) or not isinstance(part, Iterable)
        is_none = part is None or (is_one and str(part) in ("", "nan", "<NA>"))
        choices = [] if is_none else [part] if is_one else list(part)
        if not choices and role != PROBE:
            raise InputError(f"the assay {quoted(name)} has no {ROLES[role]} primer")
        for number, each in enumerate(choices, 1):
            held.append(
                _oligo(f"{name}_{ROLES[role]}" + f"_{number}" * (len(choices) > 1), role, each)
            )
    return Assay(name, held)


def _of_frame(frame: Any) -> list[Assay]:
    headings = {str(each).lower(): each for each in frame.columns}
    others = [each for key, each in headings.items() if key not in ROLES]
    labels = list(getattr(frame, "index", ()))
    has_labels = not all(str(each).isdigit() for each in labels)
    if {*ROLES[:2]} <= headings.keys() and (has_labels or len(others) < 2):
        names = labels if has_labels else frame[others[0]] if others else range(1, len(frame) + 1)
        rows = zip(*(frame[headings[role]] for role in ROLES if role in headings), strict=True)
        return [_of_entry(printable(str(name)), row) for name, row in zip(names, rows, strict=True)]
    text = frame.to_csv(index=has_labels) if hasattr(frame, "to_csv") else frame.write_csv()
    return read_assays(io.BytesIO(text.encode()))


def read_assays(assays: Any, **file_options: Any) -> list[Assay]:
    """From a file, a data frame, or a mapping of assays' names or of oligos'."""
    if hasattr(assays, "columns") and hasattr(assays, "dtypes"):
        return _of_frame(assays)
    if isinstance(assays, Mapping):
        named = [(printable(str(name)), each) for name, each in assays.items()]
        if all(is_one_sequence(each) for _, each in named):
            return _by_names(named)
        return [_of_entry(*each) for each in named]
    if not (isinstance(assays, str | os.PathLike) or is_open_file(assays)):
        raise InputError(f"assays must be a file, a data frame or a mapping, not {assays!r:.40}")
    named = []
    for batch in read_queries([assays], **file_options):
        bounds = [*batch.starts.tolist(), len(batch.symbols)]
        for number, name in enumerate(batch.names.decode().split("\n")[:-1]):
            named.append((name, batch.symbols[bounds[number] : bounds[number + 1]].tobytes()))
    return _by_names(named)
