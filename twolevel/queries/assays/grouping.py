"""Oligos form assays by their names. Where those leave a doubt, they do so by where they bind."""

import functools
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from indexes.jit import Span
from twolevel.errors import InputError
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.assays.sites import CORE, USUAL_LIMIT, Rules, core_strings
from twolevel.readers.assays import FORWARD, NO_ROLE, PROBE, REVERSE, Assay, Listed, Oligo
from twolevel.runtime.messages import counted, quoted

# What stands before a position, as in 16S_341F and 16S_R805.
_BEFORE_POSITION = re.compile(r"(.*?)[\W_]*(?:\d{2,}[FRP]|(?<![A-Z])[FRP]\d{2,})", re.IGNORECASE)
_SAMPLED_HITS = 256
_NEIGHBOURS = 2  # The oligos of one assay are usually listed within so many lines.
_NAMED_IN_ERROR = 8


def _by_names(listed: Sequence[Listed]) -> dict[str, list[Listed]]:
    families, groups = defaultdict(list), defaultdict(list)
    for each in listed:
        families[each.assay].append(each)
    for family, members in families.items():
        # F1 and R1 beside F2 and R2 are two assays, but F2 beside R1 alone is one.
        forward = {each.number for each in members if each.oligo.role == FORWARD}
        pairs = forward & {each.number for each in members if each.oligo.role == REVERSE}
        for each in members:
            is_shared = not each.number and "" not in pairs
            numbers = [""] if len(pairs) < 2 else sorted(pairs) if is_shared else [each.number]
            for number in numbers:
                groups[f"{family}_{number}" if number else family].append(each)
    return groups


def _assay(name: str, members: list[Listed]) -> Assay:
    sides = [[each for each in members if each.oligo.role == role] for role in (FORWARD, REVERSE)]
    places = [[each.place for each in side if each.place] for side in sides]
    place = None
    if all(places):
        lefts, rights = sorted(places, key=lambda some: some[0].strand == "-")
        start, end = min(each.start for each in lefts), max(each.end for each in rights)
        place = lefts[0]._replace(start=start, end=end)
    return Assay(name, [each.oligo for each in members if each.oligo.role != NO_ROLE], place)


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.lower()))


def _before_position(oligo: Oligo) -> str | None:
    parts = _BEFORE_POSITION.match(oligo.name)
    return parts[1] if parts else None


class _Bindings:
    """Where the cores of oligos hit, as far as that is hardly chance."""

    def __init__(self, lookup: Lookup, rules: Rules) -> None:
        self._lookup = lookup
        self._rules = rules
        self.starts = functools.cache(self._starts)

    def _starts(self, oligo: Oligo) -> dict[int, Span]:
        """For each strand, ascending in its direction. Records lie far apart."""
        allowed = range(self._rules.mismatches + 1)
        mismatches = max((k for k in allowed if self._lookup.is_telling(CORE, k)), default=0)
        (strings,) = core_strings(self._lookup, [oligo], mismatches)
        hits = np.concatenate(next(self._lookup.locate([list(strings)])))
        starts = hits["strand"] * (hits["record"] * 2.0**34 + hits["start"])
        return {strand: np.sort(starts[hits["strand"] == strand]) for strand in (1, -1)}

    def binds(self, oligo: Oligo) -> bool:
        return any(map(len, self.starts(oligo).values()))

    def ahead(self, oligo: Oligo, other: Oligo, sign: int) -> Span:
        """From some hits of one to the other's next, on the same strand or with -1 on the other."""
        distances = []
        for strand, starts in self.starts(oligo).items():
            some = starts[:: len(starts) // _SAMPLED_HITS + 1]
            others = np.append(sign * self.starts(other)[sign * strand][::sign], np.inf)
            distances.append(others[np.searchsorted(others, some - CORE)] - some)
        found = np.concatenate(distances)
        return np.where(found <= (self._rules.max_length or USUAL_LIMIT), found, np.inf)

    def gap(self, ones: Iterable[Oligo], others: Iterable[Oligo]) -> float:
        """The least between two that face each other."""
        pairs = itertools.product(ones, others)
        gaps = np.concatenate([self.ahead(one, other, -1) for one, other in pairs])
        return float(gaps[gaps >= CORE].min(initial=np.inf))

    def role_in(self, assay: Assay, oligo: Oligo) -> int:
        """That of an oligo whose site it shares, or a probe's if it lies between the primers."""
        for other in assay.oligos:
            if oligo.role in (other.role, NO_ROLE) and (self.ahead(other, oligo, 1) < CORE).any():
                return other.role
        for forward, reverse in itertools.product(assay.of_role(FORWARD), assay.of_role(REVERSE)):
            gaps = self.ahead(forward, reverse, -1)
            inside = np.minimum(self.ahead(forward, oligo, 1), self.ahead(forward, oligo, -1))
            if oligo.role >= PROBE and ((inside < gaps) & np.isfinite(gaps)).any():
                return PROBE
        return NO_ROLE


class _Grouping:
    def __init__(self, listed: Sequence[Listed], bindings: _Bindings) -> None:
        self._bindings = bindings
        self.lines = {each.oligo: line for line, each in enumerate(listed)}
        self._stems = {each.oligo: each.assay for each in listed}
        self.assays: list[Assay] = []
        self.loose: list[Oligo] = []
        for name, members in _by_names(listed).items():
            is_whole = {FORWARD, REVERSE} <= {each.oligo.role for each in members}
            if is_whole:
                self.assays.append(_assay(name, members))
            self.loose += [o for o, *_ in members if o.role == NO_ROLE or not is_whole]

    def _are_kin(self, one: Oligo, other: Oligo) -> bool:
        """Whether their names differ only in a position, or have the same numbers."""
        if (before := _before_position(one)) is not None:
            return before == _before_position(other)
        numbers = [re.findall(r"\d+", self._stems[each]) for each in (one, other)]
        return numbers[0] == numbers[1] != []

    def _add_pairs(self, pairs: list[tuple[list[Oligo], list[Oligo]]]) -> None:
        def short_name(one: Oligo, other: Oligo) -> str | None:
            if self._stems[one] == self._stems[other]:
                return self._stems[one]
            return _before_position(one) if self._are_kin(one, other) else None

        short_names = [short_name(ones[0], others[0]) for ones, others in pairs]
        uses = Counter([*short_names, *(each.name for each in self.assays)])
        for (ones, others), name in zip(pairs, short_names, strict=True):
            oligos = [each._replace(role=FORWARD) for each in ones]
            oligos += [each._replace(role=REVERSE) for each in others]
            self.lines[oligos[0]] = self.lines[ones[0]]
            name = name if name and uses[name] == 1 else f"{ones[0].name}+{others[0].name}"
            self.assays.append(Assay(name, oligos))
            self.loose = [each for each in self.loose if each not in ones + others]

    def pair_primers(self) -> None:
        """Each takes its best partner, so one primer may serve several assays."""
        sides = [defaultdict[str, list[Oligo]](list) for _ in (FORWARD, REVERSE)]
        for oligo in (each for each in self.loose if each.role < PROBE):
            sides[oligo.role][self._stems[oligo]].append(oligo)
        ranked = []
        for ones, others in itertools.product(*(side.values() for side in sides)):
            gap = self._bindings.gap(ones, others)
            are_kin = self._are_kin(ones[0], others[0])
            is_untested = not all(any(map(self._bindings.binds, each)) for each in (ones, others))
            is_next = 0 < self.lines[others[0]] - self.lines[ones[-1]] <= _NEIGHBOURS
            if gap < np.inf or (are_kin and is_untested):
                ranked.append(((not are_kin, not is_next, gap), ones, others))
        pairs, used = [], set[Oligo]()
        for _, ones, others in sorted(ranked):
            if not used >= {*ones, *others}:
                pairs.append((ones, others))
                used |= {*ones, *others}
        self._add_pairs(pairs)

    def pair_unnamed(self) -> None:
        """A list that goes two by two is so paired. Otherwise the outermost of neighbours are the
        primers, as a probe may face a primer too."""
        twos = [
            ([one], [other]) for one, other in zip(self.loose[::2], self.loose[1::2], strict=False)
        ]
        is_even = len(self.loose) % 2 == 0 and all(each.role == NO_ROLE for each in self.loose)
        if is_even and all(self._bindings.gap(*each) < np.inf for each in twos):
            return self._add_pairs(twos)
        ranked = []
        for pair in itertools.combinations(self.loose, 2):
            is_swapped = pair[0].role == REVERSE or pair[1].role == FORWARD
            one, other = pair[::-1] if is_swapped else pair
            if NO_ROLE in (one.role, other.role) and PROBE not in (one.role, other.role):
                gap = self._bindings.gap([one], [other])
                is_far = abs(self.lines[one] - self.lines[other]) > _NEIGHBOURS
                are_strangers = self._stems[one] != self._stems[other]
                ranked += [((are_strangers, is_far, -gap), one, other)] * (gap < np.inf)
        pairs, used = [], set[object]()
        for _, one, other in sorted(ranked):
            # What is left of a row that has its primers is its probe.
            if not used & {one, other, self._stems[one], self._stems[other]}:
                pairs.append(([one], [other]))
                used |= {one, other, self._stems[one], self._stems[other]}
        self._add_pairs(pairs)

    def join_assays(self, by_name: bool) -> None:
        """A probe joins the assay whose whole name is in its own. Any other must bind there."""
        for oligo in list(self.loose):
            words = _words(self._stems[oligo])
            named = [each for each in self.assays if _words(each.name) <= words]
            most = max((len(_words(each.name)) for each in named), default=0)
            named = [each for each in named if len(_words(each.name)) == most]
            if by_name and oligo.role == PROBE and len(named) == 1:
                homes = [(named[0], PROBE)]
            else:
                candidates = named if by_name else self.assays
                roles = ((each, self._bindings.role_in(each, oligo)) for each in candidates)
                homes = [(assay, role) for assay, role in roles if role != NO_ROLE]
            # An assay that lacks a probe has the better claim to one.
            homes = [home for home in homes if PROBE not in home[0].roles] or homes
            for assay, role in homes:
                assay.oligos.append(oligo._replace(role=role))
            if homes:
                self.loose.remove(oligo)


def grouped(lookup: Lookup, listed: Sequence[Listed], rules: Rules) -> list[Assay]:
    """Every oligo is in an assay, or there is an error: a verdict without it could be wrong."""
    grouping = _Grouping(listed, _Bindings(lookup, rules))
    grouping.pair_primers()
    grouping.join_assays(by_name=True)
    grouping.pair_unnamed()
    grouping.join_assays(by_name=True)
    grouping.join_assays(by_name=False)
    advice = "name oligos NAME_F, NAME_R and NAME_P, or give columns forward, reverse and probe"
    if loose := grouping.loose:
        names = ", ".join(quoted(each.name) for each in loose[:_NAMED_IN_ERROR])
        raise InputError(
            f"neither names nor binding sites give an assay for {counted(len(loose), 'oligo')}:"
            f" {names}{', ...' * (len(loose) > _NAMED_IN_ERROR)}; {advice}"
        )
    if not grouping.assays:
        raise InputError(f"there are no oligos; {advice}")
    return sorted(grouping.assays, key=lambda assay: grouping.lines[assay.oligos[0]])
