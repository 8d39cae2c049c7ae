"""The lowest node that has every genome of a match, without locating its copies.

Each run of the parse gets the lowest node of its rows, and each block of runs that of its runs.
A match is a range of runs, so it joins their nodes, and stops once it can go no higher. Runs are
labelled when a match first needs them, so no question waits for the whole index.
"""

from typing import NamedTuple

import numpy as np

from indexes.bwt.colex_runs import MAX_LENGTH, ColexRuns
from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import prefetch
from twolevel.model.levels import IndexData, Levels
from twolevel.model.patterns import Patterns
from twolevel.model.samples import Exits, ParseSamples
from twolevel.queries.classify.tree import NO_NODE, Clades
from twolevel.queries.locate.genome_map import GenomeMap, genome_map
from twolevel.queries.locate.lf_walks import (
    MOST_OWNERS,
    OWNER_SHIFT,
    LfWalk,
    room_for_walks,
    walk_to_parse,
)
from twolevel.queries.locate.occurrences import STREAMED_HITS, Occurrences
from twolevel.queries.locate.phi_walks import list_parse_rows
from twolevel.search.matches import ANY_COLEX, PARSE_ROWS, TEXT_ROWS, Match

_BLOCK_BITS = 6
_BLOCK = 1 << _BLOCK_BITS
_QUEUED_RUNS, _QUEUED_ROWS = 256, 2048
_LOOKAHEAD = 8
_COMMON, _SAMPLE = 16, 16
_MIXED = 1  # In a run's label, under one more than its node. The label 0 is not known yet.


class Labels(Structure):
    """Threads share it without a lock, since they could only write the same values."""

    clades: Clades
    of_genomes: Span
    top: int  # The lowest node of all this index's genomes.
    children: Span  # The top's.
    genomes_at: GenomeMap
    of_runs: Span
    of_blocks: Span  # One more than the node, or 0.

    @staticmethod
    def empty(data: IndexData, clades: Clades, of_genomes: Span) -> "Labels":
        top, runs = int(of_genomes.min()), data.forward.runs.count
        while clades.ends[top] <= of_genomes.max():
            top = int(clades.parents[top])
        unknown = np.zeros(runs, np.int32), np.zeros((runs >> _BLOCK_BITS) + 1, np.int32)
        return Labels(
            clades,
            of_genomes,
            top,
            np.flatnonzero(clades.parents == top),
            data.derived(genome_map),
            *unknown,
        )


class _Job(Match):
    """Rows whose positions are to be listed."""

    run: int  # That they make up, or -1.
    owner: int  # The match that has them, or -1.
    place: int  # Where its positions start.
    size: int


class _Queue(Record):
    jobs: int
    rows: int


class _Joining(NamedTuple):
    labels: Labels
    samples: ParseSamples
    runs: ColexRuns
    nodes: Span  # Of each match, so far.
    jobs: Records[_Job]
    queue: _Queue
    positions: Span

    @kernel
    def wants(self, out: int) -> bool:
        return self.nodes[out >> OWNER_SHIFT] != self.labels.top

    @outlined_kernel
    def flush(self) -> None:
        labels, jobs = self.labels, self.jobs[: self.queue.jobs]
        list_parse_rows(self.samples, self.runs, jobs, self.positions)
        labels.genomes_at.to_genomes(self.positions[: self.queue.rows], 0)
        for at in range(self.queue.rows):
            self.positions[at] = labels.of_genomes[self.positions[at]]
        for job in jobs:
            nodes, node, is_mixed = self.positions[job.place : job.place + job.size], NO_NODE, False
            for at in range(len(nodes)):
                node = labels.clades.join(node, nodes[at])
                is_mixed = is_mixed | (nodes[at] != nodes[0])
            if job.run >= 0:
                labels.of_runs[job.run] = node + 1 << 1 | is_mixed
            if job.owner >= 0:
                self.nodes[job.owner] = labels.clades.join(self.nodes[job.owner], node)
        self.queue.jobs = self.queue.rows = 0

    @outlined_kernel
    def _list(self, low: int, high: int, shift: int, run: int, owner: int) -> None:
        job, queue = self.jobs[self.queue.jobs], self.queue
        job.form, job.low, job.high, job.high_colex = PARSE_ROWS, low, high, ANY_COLEX
        job.shift, job.run, job.owner = shift, run, owner
        job.out = job.place = queue.rows
        job.count = job.size = high - low
        queue.jobs, queue.rows = queue.jobs + 1, queue.rows + high - low
        if queue.jobs == len(self.jobs) or queue.rows >= _QUEUED_ROWS:
            self.flush()

    @outlined_kernel
    def _list_run(self, match: Match, run: int, owner: int) -> None:
        start = self.runs.start_of(run, max(match.low - MAX_LENGTH, 0), match.high)
        self._list(start, start + self.runs.length(run), 0, run, owner)

    @outlined_kernel
    def _block_node(self, match: Match, block: int) -> int:
        """NO_NODE until its runs are labelled, which it sets going. They lie within the match."""
        labels, node, is_known = self.labels, NO_NODE, True
        for run in range(block << _BLOCK_BITS, block + 1 << _BLOCK_BITS):
            if labels.of_runs[run]:
                node = labels.clades.join(node, (labels.of_runs[run] >> 1) - 1)
            else:
                self._list_run(match, run, -1)
                is_known = False
        labels.of_blocks[block] = node + 1 if is_known else 0
        return node if is_known else NO_NODE

    @kernel
    def _join_run(self, match: Match, run: int, low: int, high: int) -> None:
        """Its rows [low, high) belong to the match. They matter only if they are not all."""
        labels, owner, label = self.labels, match.out >> OWNER_SHIFT, self.labels.of_runs[run]
        is_whole, node = high - low == self.runs.length(run), (label >> 1) - 1
        if not label:
            self._list_run(match, run, owner if is_whole else -1)
        if label and (is_whole or not label & _MIXED):
            self.nodes[owner] = labels.clades.join(self.nodes[owner], node)
        elif not is_whole and not (label and labels.clades.holds(self.nodes[owner], node)):
            self._list(low, high, 0, -1, owner)

    @outlined_kernel
    def _join(self, match: Match, first: int) -> None:
        """`first` is the run of its first row."""
        labels, runs, owner = self.labels, self.runs, match.out >> OWNER_SHIFT
        is_any, first_end = match.high_colex == ANY_COLEX, runs.end_of(first, match.low)
        if is_any and match.shift < 0:
            # Through a shortcut, a match may lie before a separator, and so in another genome.
            for row in range(match.low, match.high, _QUEUED_ROWS):
                if self.wants(match.out):
                    self._list(row, min(row + _QUEUED_ROWS, match.high), match.shift, -1, owner)
            return
        last = first if first_end >= match.high else runs.run_at(match.high - 1)
        run, left, joined = first, match.count, 0
        while left and self.wants(match.out):
            if not is_any:
                run = runs.next_in_range(run, last + 1, match.low_colex, match.high_colex, 0, 0)
            if run > last:
                break
            block = run >> _BLOCK_BITS
            is_inner = first < block << _BLOCK_BITS and block + 1 << _BLOCK_BITS <= last
            if is_inner and joined >= _BLOCK and self.nodes[owner] != NO_NODE:
                node = labels.of_blocks[block] - 1
                node = (
                    self._block_node(match, block)
                    if node == NO_NODE and not joined & _BLOCK - 1
                    else node
                )
                if node != NO_NODE and labels.clades.holds(self.nodes[owner], node):
                    run = block + 1 << _BLOCK_BITS
                    continue
            low, high = 0, runs.length(run)
            if run == first:
                low, high = match.low, min(first_end, match.high)
            elif run == last:
                low, high = runs.end_of(run, match.high - 1) - high, match.high
            self._join_run(match, run, low, high)
            run, left, joined = run + 1, left - high + low, joined + 1

    @outlined_kernel
    def take(self, matches: Records[Match]) -> None:
        """Each stage is ahead of the next, and prefetches for it. `period` holds the first run."""
        runs = self.runs
        for number in range(len(matches) + 3 * _LOOKAHEAD):
            for stage in range(4):
                at = number - stage * _LOOKAHEAD
                if not 0 <= at < len(matches) or matches[at].form != PARSE_ROWS:
                    continue
                match = matches[at]
                if stage == 0:
                    runs.run_starts.prefetch_bucket(match.low)
                elif stage == 1:
                    runs.run_starts.prefetch_lows(match.low)
                elif stage == 2:
                    match.period = runs.run_at(match.low)
                    runs.prefetch_colex(match.period)
                    prefetch(self.labels.of_runs, match.period)
                else:
                    self._join(match, match.period)


@kernel
def _join_all(
    labels: Labels,
    levels: Levels,
    samples: ParseSamples,
    exits: Exits,
    matches: Records[Match],
    waiting: Records[LfWalk],
    positions: Span,
    nodes: Span,
) -> None:
    queue, jobs = stack_records(_Queue, 1)[0], stack_records(_Job, _QUEUED_RUNS)
    queue.jobs = queue.rows = 0
    for number in range(len(matches)):
        matches[number].out, matches[number].period = number << OWNER_SHIFT, 0
    joining = _Joining(labels, samples, levels.runs, nodes, jobs, queue, positions)
    joining.take(matches)
    walk_to_parse(levels, exits, matches, waiting, joining, positions)
    joining.flush()


def _joined(data: IndexData, labels: Labels, matches: Span) -> Span:
    assert data.samples
    nodes, positions = np.full(len(matches), NO_NODE), np.empty(_QUEUED_ROWS + MAX_LENGTH, np.int64)
    for first in range(0, len(matches), MOST_OWNERS):
        some = matches[first : first + MOST_OWNERS]
        fixed = labels, data.forward, data.samples, data.exits
        _join_all(*fixed, some, room_for_walks(some), positions, nodes[first:])
    return nodes


def _reach_the_top(data: IndexData, labels: Labels, matches: Span) -> Span:
    """Whether the first and the last of each one's text rows alone do."""
    ends = matches.repeat(2)
    ends["count"], ends["low"][1::2] = 1, matches["high"] - 1
    nodes = np.sort(_joined(data, labels, ends).reshape(-1, 2))
    # They do unless both lie under one child of the top.
    children = np.searchsorted(labels.children, nodes, side="right")
    return (children[:, 0] != children[:, 1]) | (children[:, 0] == 0)


def nodes_of_matches(data: IndexData, labels: Labels, matches: Span) -> Span:
    """They are TEXT_ROWS or PARSE_ROWS, and none is empty.

    Text rows walk to the parse from each distinct context, and a common string has hundreds. Two
    of them are tried first, if a sample shows that this pays.
    """
    common = np.flatnonzero((matches["form"] == TEXT_ROWS) & (matches["count"] >= _COMMON))
    is_top = _reach_the_top(data, labels, matches.take(common[:_SAMPLE]))
    if 4 * is_top.sum() > len(is_top):
        is_top = np.append(is_top, _reach_the_top(data, labels, matches.take(common[_SAMPLE:])))
    settled = common[: len(is_top)][is_top]
    matches["count"][settled] = 0
    nodes = _joined(data, labels, matches)
    nodes[settled] = labels.top
    return nodes


@kernel
def _join_keys(labels: Labels, bounds: Span, keys: Span, nodes: Span) -> None:
    labels.genomes_at.to_genomes(keys, 1)
    for number in range(len(bounds) - 1):
        for hit in range(bounds[number], bounds[number + 1]):
            node = labels.of_genomes[keys[hit]]
            nodes[number] = labels.clades.join(nodes[number], node)


def nodes_by_locating(data: IndexData, labels: Labels, strings: Patterns) -> Span:
    """For an index of format 1, which has no samples of the parse."""
    nodes = np.full(strings.size, NO_NODE)
    for first, bounds, keys in Occurrences.find(data, strings, None, 1).key_blocks(STREAMED_HITS):
        _join_keys(labels, bounds, keys, nodes[first:])
    return nodes
