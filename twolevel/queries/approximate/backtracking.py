"""A backtracker: depth-first searches of the trie along one side of each pattern, one in each lane.

A step tries the symbol that the pattern expects. In similar genomes it usually keeps every row, and
then there are no other children to look for. The rightward backtracker runs in the mirror, and what
it finds is what the leftward backtracker starts from. A subclass says what becomes of a node.

A backtracker pauses after so many steps, or when its output is full, and goes on in the next call.
"""

from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np

from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import trailing_zeros
from indexes.lanes import LANES, interleave
from indexes.succinct.bits import low_mask
from twolevel.model.levels import Levels
from twolevel.queries.approximate.matching import ANY_LETTER, ANY_SYMBOL, complement
from twolevel.queries.approximate.phrase_steps import PhraseSteps
from twolevel.queries.approximate.scheme import Branch, Branches, Scheme
from twolevel.queries.approximate.trie import Node, Trie, place_child

_STEPS_IN_CALL = 1 << 18
_BRANCHES_IN_CALL = 1 << 13
_SYMBOLS_IN_CALL = 1 << 20
# Very long patterns get fewer lanes, so that all lanes' paths have about this many symbols.
_PATH_SYMBOLS = 1 << 22


class Lane(Node):
    """The node that is being extended, and its search."""

    low_before: int  # `low` and the number of rows, which the step overwrites.
    size: int
    at: int  # The letter that the step tries.
    may_differ: int  # Whether a symbol that this letter does not accept could lead anywhere.
    # Short of this depth, a step that leaves more than `few_rows` changes nothing else.
    steady_until: int
    few_rows: int
    task: int
    query: int
    seed: int
    origin: int  # The first letter on this side of the pattern, and how many there are.
    length: int
    mirrors: int  # Whether `mirror_low` is wanted. Only a child's siblings can tell it.
    slot: int  # Which stack and path are this lane's.
    pending: int


class _State(Record):
    tasks: int
    begun: int
    steps_left: int
    taken_slots: int  # Bit masks.
    parked_slots: int
    found: int
    found_symbols: int


class Backtracker(Structure):
    trie: Trie
    phrase_steps: PhraseSteps
    scheme: Scheme
    direction: int  # 1 for rightward, -1 for leftward.
    tasks: Any
    task_symbols: Span
    found: Any
    found_symbols: Span
    most_symbols: int  # Room for one more string is kept beyond these.
    state: Any
    parked: Any  # A lane for each slot.
    stacks: Any
    path_size: int
    paths: Span  # The symbols from the task's string to the lane's node.
    column_size: int
    columns: Span  # Of the edit distance table, along each path.

    @classmethod
    def of(
        cls,
        levels: Levels,
        trie: Trie,
        scheme: Scheme,
        direction: int,
        tasks: Branches,
        spell: bool,
    ) -> Self:
        # A string has a symbol of context on each side, and each side may have insertions.
        path_size = int(np.diff(scheme.bounds).max()) + 2 * scheme.most + 4
        slots = min(max(_PATH_SYMBOLS // path_size, 1), LANES)
        column_size = (2 * scheme.most + 2) * scheme.edits  # A dead cell follows the band.
        return cls(
            trie,
            PhraseSteps.of(levels, scheme, direction, trie.complemented),
            scheme,
            direction,
            *tasks,
            np.empty(_BRANCHES_IN_CALL, Branch.dtype),
            np.empty((_SYMBOLS_IN_CALL + path_size) * spell, np.int16),
            _SYMBOLS_IN_CALL,
            _State.array(1),
            np.empty(slots, Lane.dtype),
            np.empty(slots * trie.most_pending, Node.dtype),
            path_size,
            np.empty(slots * path_size, np.int16),
            column_size,
            np.empty(slots * path_size * column_size, np.uint8),
        )

    def run(self, tasks: int, on_steps: Callable[[int], None]) -> Iterator[Branches]:
        """What the first `tasks` tasks lead to, in parts. Each overwrites the one before."""
        self.state[0] = 0
        state = self.state[0]
        state["tasks"] = tasks
        while state["begun"] < tasks or state["parked_slots"]:
            state["steps_left"] = _STEPS_IN_CALL
            on_steps(self._resume())
            if state["steps_left"] >= 0 or not state["parked_slots"]:
                yield Branches(
                    self.found[: state["found"]], self.found_symbols[: state["found_symbols"]]
                )
                state["found"] = state["found_symbols"] = 0

    @kernel
    def _resume(self) -> int:
        return interleave(self, stack_records(Lane, LANES)[: len(self.parked)])

    def visit(self, lane: Lane) -> bool:
        """Judge the lane's node, and report it if it is found. True if it is to be extended.

        Then `symbol`, `at`, `may_differ` and `steady_until` must be set.
        """
        raise NotImplementedError

    @kernel
    def _must_pause(self) -> bool:
        state = self.state[0]
        is_full = (state.found == len(self.found)) | (state.found_symbols > self.most_symbols)
        return is_full | (state.steps_left < 0)

    @kernel
    def has_task(self, _: int) -> bool:
        state = self.state[0]
        return (state.parked_slots > 0 or state.begun < state.tasks) and not self._must_pause()

    @kernel
    def begin(self, lane: Lane, _: int) -> bool:
        state = self.state[0]
        if state.parked_slots:
            parked = self.parked[trailing_zeros(state.parked_slots)]
            lane.task, lane.slot, lane.pending = parked.task, parked.slot, parked.pending
            state.parked_slots ^= 1 << lane.slot
        else:
            lane.task, lane.slot, lane.pending = state.begun, trailing_zeros(~state.taken_slots), 1
            state.begun += 1
            state.taken_slots |= 1 << lane.slot
            task, root = self.tasks[lane.task], self._stack(lane.slot)[0]
            root.low, root.high, root.errors = task.low, task.low + task.count, task.distance
            root.symbol = root.mirror_low = root.depth = root.note = 0
        lane.query, lane.seed = self.tasks[lane.task].query, self.tasks[lane.task].seed
        lane.mirrors = self.direction > 0 and (lane.seed > 0 or len(self.found_symbols) > 0)
        # Where the two sides meet. With no end to find, the last search has only a left side.
        only_left = lane.seed == self.scheme.most and self.scheme.two_way and not self.scheme.edits
        cut = self.scheme.cut(lane.query, lane.seed + only_left)
        if self.direction > 0:
            lane.origin, lane.length = cut, self.scheme.cut(lane.query + 1, 0) - cut
        else:
            lane.origin, lane.length = cut - 1, cut - self.scheme.cut(lane.query, 0)
        return self._next_node(lane)

    @kernel
    def advance(self, lanes: Records[Lane]) -> None:
        self.state[0].steps_left -= len(lanes)
        self.trie.text.step_lanes(lanes)

    @kernel
    def goes_on(self, lane: Lane) -> bool:
        if lane.high - lane.low > lane.few_rows and lane.depth + 1 < lane.steady_until:
            lane.depth += 1
            self._path(lane.slot)[lane.depth] = lane.symbol
            lane.at += self.direction
            lane.symbol = self._expected(lane.at)
            lane.low_before, lane.size = lane.low, lane.high - lane.low
            return True
        self._push_children(lane)
        return self._next_node(lane)

    @kernel
    def _push_children(self, lane: Lane) -> None:
        children = self._stack(lane.slot)[lane.pending :]
        anything = ANY_SYMBOL if self.scheme.edits else ANY_LETTER
        letter = anything if lane.may_differ else self.scheme.letters[lane.at]
        size = lane.high - lane.low
        needs_siblings = self.trie.matching.ambiguous[letter] or (size > 0 and lane.mirrors)
        if size < lane.size and needs_siblings:
            lane.low, lane.high = lane.low_before, lane.low_before + lane.size
            lane.pending += self.trie.list_children(lane, letter, children)
            if self.state[0].begun == self.state[0].tasks:
                self._share(lane)
        elif size:
            place_child(children[0], lane, lane.symbol, lane.low, lane.high, lane.mirror_low)
            lane.pending += 1

    @outlined_kernel
    def _share(self, lane: Lane) -> None:
        """Give pending nodes to idle lanes, so that even one pattern fills them."""
        state = self.state[0]
        while lane.pending > 1 and state.taken_slots != low_mask(len(self.parked)):
            slot = trailing_zeros(~state.taken_slots)
            state.taken_slots |= 1 << slot
            state.parked_slots |= 1 << slot
            helper = self.parked[slot]
            helper.task, helper.slot, helper.pending = lane.task, slot, 1
            lane.pending -= 1
            node = self._stack(lane.slot)[lane.pending]
            self._stack(slot)[0] = node
            copy_items(self._path(lane.slot)[: node.depth], self._path(slot))
            copy_items(self.column(lane.slot, node.note), self.column(slot, node.note))

    @kernel
    def _stack(self, slot: int) -> Records[Node]:
        return self.stacks[slot * self.trie.most_pending :]

    @kernel
    def _path(self, slot: int) -> Span:
        return self.paths[slot * self.path_size :]

    @kernel
    def column(self, slot: int, number: int) -> Span:
        start = (slot * self.path_size + number) * self.column_size
        return self.columns[start : start + self.column_size]

    @outlined_kernel
    def _next_node(self, lane: Lane) -> bool:
        """Visit pending nodes until one needs a step. If none does, the lane is given up."""
        state = self.state[0]
        while lane.pending and not self._must_pause():
            lane.pending -= 1
            node = self._stack(lane.slot)[lane.pending]
            lane.symbol, lane.low, lane.high = node.symbol, node.low, node.high
            lane.mirror_low, lane.depth = node.mirror_low, node.depth
            lane.errors, lane.note = node.errors, node.note
            self._path(lane.slot)[lane.depth] = lane.symbol
            lane.low_before, lane.size = lane.low, lane.high - lane.low
            if self.visit(lane) and not (
                len(self.phrase_steps.last_trigger) and self._phrase_step(lane)
            ):
                lane.few_rows = 0 if lane.errors else self.scheme.exact_counts[lane.query]
                if lane.may_differ | lane.mirrors | self.scheme.degenerate:
                    lane.few_rows = lane.size - 1
                return True
        if lane.pending:
            self.parked[lane.slot] = lane
            state.parked_slots |= 1 << lane.slot
        else:
            state.taken_slots ^= 1 << lane.slot
        return False

    @outlined_kernel
    def _phrase_step(self, lane: Lane) -> bool:
        """Go on by phrases if the lane is at a trigger, or else have it come back at the next."""
        phrase_steps, letters = self.phrase_steps, self.scheme.letters
        if lane.steady_until <= lane.depth:
            return False
        place = len(letters) - lane.at if self.direction > 0 else lane.at + 1
        trigger, floor = phrase_steps.last_trigger[place], place + lane.depth - lane.steady_until
        if phrase_steps.triggers[trigger] == place:
            if phrase_steps.can_take(trigger, floor) and self._has_just_matched(
                lane, phrase_steps.window
            ):
                keep_rows = lane.may_differ > 0 or lane.mirrors > 0
                reached, low, high = phrase_steps.take(
                    trigger, floor, lane.low, lane.high, keep_rows
                )
                if reached < place:
                    if low < high:
                        self._push_phrase_step(lane, place - reached, low, high)
                    return True
            trigger -= 1
        lane.steady_until = min(
            lane.steady_until, lane.depth + place - phrase_steps.triggers[trigger]
        )
        return False

    @kernel
    def _has_just_matched(self, lane: Lane, length: int) -> bool:
        path, matched = self._path(lane.slot), lane.depth >= length
        for back in range(length if matched else 0):
            expected = self._expected(lane.at - self.direction * (back + 1))
            matched &= path[lane.depth - back] == expected
        return matched

    @kernel
    def _push_phrase_step(self, lane: Lane, length: int, low: int, high: int) -> None:
        path = self._path(lane.slot)[lane.depth + 1 :]
        for step in range(length):
            path[step] = self._expected(lane.at + self.direction * step)
        lane.depth += length - 1
        child = self._stack(lane.slot)[lane.pending]
        place_child(child, lane, path[length - 1], low, high, lane.mirror_low)
        lane.pending += 1

    @kernel
    def _expected(self, at: int) -> int:
        return self.trie.matching.expected[self.scheme.letters[at]]

    @kernel
    def letter_at(self, lane: Lane, matched: int) -> int:
        """The place of the letter that comes next, once so many on this side are matched."""
        return lane.origin + self.direction * matched

    @kernel
    def most_errors(self, lane: Lane, matched: int) -> int:
        """The scheme's upper bound, once so many letters are matched."""
        if not matched:
            return 0 if self.direction > 0 else self.scheme.most
        past_seed = self.scheme.piece_at[self.letter_at(lane, matched - 1)] - lane.seed
        return past_seed if past_seed >= 0 else self.scheme.most

    @kernel
    def piece_end(self, lane: Lane, matched: int) -> int:
        """How many letters will be matched at the end of the next letter's piece."""
        piece = self.scheme.piece_at[self.letter_at(lane, matched)]
        if self.direction > 0:
            return self.scheme.cut(lane.query, piece + 1) - lane.origin
        return lane.origin + 1 - self.scheme.cut(lane.query, piece)

    @kernel
    def has_too_few_errors(self, lane: Lane, matched: int, errors: int) -> bool:
        """The scheme's lower bound: whether an earlier piece's search finds what lies below."""
        if self.direction > 0 or not matched or not self.scheme.two_way:
            return False
        owed = lane.seed - self.scheme.piece_at[lane.origin + 1 - matched]
        spent = errors - self.tasks[lane.task].distance
        return spent < owed and self.piece_end(lane, matched - 1) == matched

    @kernel
    def report(self, lane: Lane, errors: int) -> None:
        state = self.state[0]
        branch, task = self.found[state.found], self.tasks[lane.task]
        branch.query, branch.seed, branch.distance = lane.query, lane.seed, errors
        branch.low, branch.count = lane.mirror_low if self.direction > 0 else lane.low, lane.size
        branch.start = state.found_symbols
        if len(self.found_symbols):
            path = self._path(lane.slot)[1 : lane.depth + 1]
            self._spell(path, self.task_symbols[task.start : task.end], branch.start)
            state.found_symbols += lane.depth + task.end - task.start
        branch.end = state.found_symbols
        branch.lead, branch.length = 0, branch.end - branch.start
        state.found += 1

    @kernel
    def _spell(self, path: Span, rest: Span, start: int) -> None:
        symbols = self.found_symbols[start:]
        if self.direction > 0:
            for at in range(len(path)):
                symbols[at] = complement(path[at]) if self.trie.complemented else path[at]
            return
        for at in range(len(path)):
            symbols[at] = path[len(path) - 1 - at]
        copy_items(rest, symbols[len(path) :])


@kernel
def copy_items(items: Span, target: Span) -> None:
    for at in range(len(items)):
        target[at] = items[at]
