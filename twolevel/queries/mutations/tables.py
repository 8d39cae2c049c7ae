"""The tables of one reference's mutations, from its `Differences` in pieces.

Differences that bear on one codon make a *cluster*, which is named once for all genomes.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Records, Span, kernel
from twolevel.queries.align.numbering import Hashed, Numbering, add_to_hash, begin_hash
from twolevel.queries.mutations.differences import (
    DELETION,
    INSERTED,
    INSERTION,
    SUBSTITUTION,
    UNREAD,
    Difference,
)
from twolevel.queries.mutations.reference import Change, Mutation, Reference, range_name
from twolevel.runtime import rows
from twolevel.runtime.ranges import spread

_NAMED = [("position", "<i8"), ("kind", "O"), ("name", "O")]
_MUTATION = np.dtype([("position", "<i8"), ("is_codon", "?"), ("kind", "O"), ("name", "O")])
LISTED = np.dtype([*rows.integer_fields("query", "genome").descr, *_NAMED])
SHARES = np.dtype(
    [("query", "<i8"), *_NAMED, ("genomes", "<i8"), ("read", "<i8"), ("share", "<f8")]
)
_COUNTED = {"substitutions": SUBSTITUTION, "insertions": INSERTION, "deletions": DELETION}
BY_GENOME = np.dtype(
    [*rows.integer_fields("query", "genome", "compared", *_COUNTED).descr, ("broken", "O")]
)

_FRAME_REACH = 12  # An indel this near may put right the frame that another has shifted.
_WELL_READ = 0.9  # Of what the best-read genome has compared.
_CELLS = 1 << 18  # Mutations times groups that are laid out at once.


class _Cluster(Hashed):
    genome: int
    first: int  # Differences [first, end).
    end: int


@kernel
def _find_clusters(differences: Records[Difference], reaches: Span, out: Records[_Cluster]) -> int:
    count = at = 0
    while at < len(differences):
        cluster = out[count]
        cluster.genome = differences[at].genome
        cluster.first = at
        begin_hash(cluster)
        reach = differences[at].start
        shift = 0
        is_change = False
        while at < len(differences):
            each = differences[at]
            if each.genome != cluster.genome or each.start > reach:
                break
            for value in (each.kind, each.start, each.end, each.letter):
                add_to_hash(cluster, value)
            if each.kind < UNREAD:
                is_change = True
                shift += (each.letter > 0) - (each.end - each.start)
            last = min(max(each.end - 1, each.start), len(reaches) - 1)
            reach = reaches[last] + 1 + (_FRAME_REACH if shift % 3 else 0)
            at += 1
        cluster.end = at
        count += is_change
    return count


def _changes(cluster: list[tuple[int, ...]]) -> list[Change]:
    changes: list[Change] = []
    for _, _, kind, start, end, letter in cluster:
        if kind == INSERTED:
            changes[-1] = Change(start, end, INSERTION, changes[-1].letters + chr(letter))
        else:
            changes.append(Change(start, end, kind, chr(letter) if letter else ""))
    return changes


class _Names:
    """The mutations met so far, each with a number. If some are `wanted`, no other counts."""

    def __init__(self, reference: Reference, wanted: set[Mutation] | None = None) -> None:
        self.numbers = {each: number for number, each in enumerate(wanted or ())}
        self.mutations = np.empty(0, _MUTATION)
        self._reference = reference
        self._wanted = wanted
        self._clusters = Numbering(_Cluster)
        self._sizes = self._members = np.empty(0, np.int64)  # Of each cluster's mutations.

    def of(self, differences: Span) -> tuple[Span, Span]:
        """Genomes and their mutations, a pair for each."""
        clusters = np.empty(len(differences) + 1, _Cluster.dtype)
        clusters = clusters[: _find_clusters(differences, self._reference.reaches, clusters)]
        which, numbers = self._clusters.numbers_of(clusters), self.numbers
        sizes, members = [], []
        for *_, first, end in self._clusters.distinct[len(self._sizes) :].tolist():
            named = self._reference.mutations_of(_changes(differences[first:end].tolist()))
            if self._wanted is not None:
                named = [each for each in named if each in self._wanted]
            members += [numbers.setdefault(each, len(numbers)) for each in named]
            sizes.append(len(named))
        fresh = itertools.islice(reversed(numbers), len(numbers) - len(self.mutations))
        self.mutations = np.append(self.mutations, np.array(list(fresh), _MUTATION)[::-1])
        self._members = np.append(self._members, np.array(members, np.int64))
        self._sizes = np.append(self._sizes, np.array(sizes, np.int64))
        counts = self._sizes[which]
        held = self._members[spread(prefix_sums(self._sizes)[which], counts)]
        return clusters["genome"].repeat(counts), held


def _gaps(differences: Span) -> Span:
    return differences.compress(differences["kind"] >= UNREAD)


def _with_genomes(pieces: Iterable[Span], genomes: int) -> Iterator[tuple[range, Span]]:
    """They take in every genome, with a difference or not."""
    first = 0
    for found in pieces:
        end = int(found["genome"][-1]) + 1
        yield range(first, end), found
        first = end
    yield range(first, genomes), Difference.array(0)


def listed(
    reference: Reference, pieces: Iterable[Span], wanted: set[Mutation] | None
) -> Iterator[Span]:
    names = _Names(reference, wanted)
    for found in pieces:
        genomes, numbers = names.of(found)
        gaps = _gaps(found if wanted is None else found[:0])
        out = np.zeros(len(numbers) + len(gaps), LISTED)
        changed, unread = out[: len(numbers)], out[len(numbers) :]
        changed["genome"], unread["genome"] = genomes, gaps["genome"]
        for field, _ in _NAMED:
            changed[field] = names.mutations[field][numbers]
        unread["position"] = gaps["start"] + 1
        unread["kind"] = np.where(gaps["kind"] == UNREAD, "unread", "missing")
        unread["name"] = list(map(range_name, gaps["start"].tolist(), gaps["end"].tolist()))
        yield out.take(np.lexsort((out["position"], out["genome"])))


def by_genome(reference: Reference, pieces: Iterable[Span], count: int) -> Iterator[Span]:
    names = _Names(reference)
    for genomes, found in _with_genomes(pieces, count):
        out, gaps = np.zeros(len(genomes), BY_GENOME), _gaps(found)
        out["genome"] = genomes
        lost = np.bincount(gaps["genome"] - genomes.start, gaps["end"] - gaps["start"], len(out))
        out["compared"] = len(reference.bases) - lost
        for field, kind in _COUNTED.items():
            owners = found["genome"][found["kind"] == kind] - genomes.start
            out[field] = np.bincount(owners, minlength=len(out))
        owners, numbers = names.of(found)
        kinds = names.mutations["kind"]
        breaks = ((kinds == "stop") | (kinds == "frameshift"))[numbers]
        broken: dict[int, dict[str, None]] = {}
        named = names.mutations["name"][numbers[breaks]]
        for genome, name in zip(owners[breaks], named, strict=True):
            broken.setdefault(genome, {})[name.rpartition(":")[0]] = None
        out["broken"] = [",".join(broken.get(genome, ())) for genome in genomes]
        yield out


def nearest(pieces: Iterable[Span], count: int) -> Span:
    """Of the rows of `by_genome`."""
    found = rows.collected(pieces, BY_GENOME, "")
    found = found[found["compared"] >= max(_WELL_READ * found["compared"].max(), 1)]
    order = np.lexsort((-found["compared"], found["substitutions"] / found["compared"]))
    return found[order[:count]]


def spelled(reference: Reference, pieces: Iterable[Span], count: int) -> Iterator[bytes]:
    """Each genome in the reference's coordinates."""
    bases = np.frombuffer(reference.bases.encode("latin-1"), np.uint8)
    for genomes, found in _with_genomes(pieces, count):
        kinds, sizes = found["kind"], found["end"] - found["start"]
        written = np.select([kinds == DELETION, kinds >= UNREAD], list(b"-N"), found["letter"])
        for some in np.split(np.arange(len(found)), found["genome"].searchsorted(genomes))[1:]:
            letters = bases.copy()
            letters[spread(found["start"][some], sizes[some])] = written[some].repeat(sizes[some])
            yield letters.tobytes()


def shares(
    reference: Reference, pieces: Iterable[Span], wanted: set[Mutation] | None, groups: Span
) -> Iterator[Span]:
    """A row for each mutation and group. `groups` has each genome's."""
    names, sizes = _Names(reference, wanted), np.bincount(groups)
    # Each group has positions of its own, after those of the groups before.
    origins = np.arange(len(sizes)) * (len(reference.bases) + 1)
    tallies, unread = [], []
    for found in itertools.chain(pieces, [Difference.array(0)]):  # There is something to stack.
        genomes, numbers = names.of(found)
        tallies.append(np.unique(numbers * len(sizes) + groups[genomes], return_counts=True))
        gaps = _gaps(found)
        # No codon is read that starts up to two places before a gap. These ranges do not overlap.
        floors = np.roll(gaps["end"], 1) * (np.diff(gaps["genome"], prepend=-1) == 0)
        edges = [gaps["start"], np.maximum(gaps["start"] - 2, floors), gaps["end"]]
        unread.append(origins[groups[gaps["genome"]]] + edges)
    starts, codon_starts, ends = np.sort(np.hstack(unread))
    order = np.array([names.numbers[each] for each in sorted(names.numbers)], np.int64)
    cells, counts = np.hstack(tallies)
    cells = np.argsort(order)[cells // len(sizes)] * len(sizes) + cells % len(sizes)
    step = _CELLS // len(sizes) + 1
    for first in range(0, len(order), step):
        named = names.mutations[order[first : first + step]]
        out = np.zeros((len(named), len(sizes)), SHARES)
        for field, _ in _NAMED:
            out[field] = named[field][:, None]
        is_codon = named["is_codon"][:, None]
        places = origins + out["position"]
        begun = np.where(is_codon, codon_starts.searchsorted(places), starts.searchsorted(places))
        out["read"] = sizes - begun + ends.searchsorted(places)
        own = cells // (step * len(sizes)) == first // step
        totals = np.bincount(cells[own] - first * len(sizes), counts[own], out.size)
        out["genomes"] = totals.reshape(out.shape)
        out["share"] = out["genomes"] / np.where(out["read"], out["read"], np.nan)
        yield out.reshape(-1)
