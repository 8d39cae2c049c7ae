"""The rule of docs/reference/classification.md, step by step, on strings."""

import math
import re

from genomes import reverse_complement

UNKNOWN = "(unknown)"


def lowest_common(nodes):
    low, high = min(nodes), max(nodes)
    return max(low[:depth] for depth in range(len(low) + 1) if low[:depth] == high[:depth])


def lies_in(clade, node):
    return node[: len(clade)] == clade


def words(bases):
    return len({bases[at : at + 4] for at in range(len(bases) - 3)})


def known_part(lineage):
    return lineage[: lineage.index(UNKNOWN)] if UNKNOWN in lineage else lineage


class Rule:
    def __init__(self, records, lineages, min_length=25, confidence=0):
        """`records` are named GENOME#CONTIG, or GENOME alone."""
        self.min_length, self.confidence = min_length, confidence
        self.window = min(min_length, 20)
        self.bases = sum(len(each) - each.count("N") for each in records.values())
        self.texts, self.nodes = {}, {}
        for name, each in records.items():
            lineage = lineages[name.split("#")[0]]
            genome = lineage if UNKNOWN in lineage else name.split("#")[0]
            self.texts[genome] = f"{self.texts.get(genome, '')}|{each}|{reverse_complement(each)}"
            self.nodes[genome] = lineage
        self.text = "".join(self.texts.values())

    def copies(self, bases):
        return len(re.findall(f"(?={bases})", self.text))

    def holders(self, bases):
        return {genome for genome, text in self.texts.items() if bases in text}

    def mems(self, read):
        end = 0
        for start in range(len(read)):
            former, end = end, max(end, start)
            while end < len(read) and read[end] != "N" and read[start : end + 1] in self.text:
                end += 1
            if end > former and end > start:
                yield start, end

    def is_sufficient(self, bases, read_length):
        strong = bases.count("C") + bases.count("G")
        counts = filter(None, (strong, len(bases) - strong))
        bits = -sum(count * math.log2(count / len(bases) / 2) for count in counts)
        return (
            len(bases) >= self.min_length
            and words(bases) >= min(19, self.min_length - 5)
            and 2 * self.bases * read_length / 2**bits <= 1e-4
        )

    def matches(self, mates):
        read = "N".join(mates)
        length = sum(map(len, mates))
        return [each for each in self.mems(read) if self.is_sufficient(read[slice(*each)], length)]

    def pieces_of_windows(self, read, matches):
        pieces, reached = [], 0
        for start, end in matches:
            reached = max(reached, start)
            while reached < end:
                reached = min(reached + self.window, end)
                window = (reached - self.window, reached)
                if words(read[slice(*window)]) < self.window // 2:
                    continue
                if pieces and window[0] < pieces[-1][-1][1]:
                    pieces[-1].append(window)
                else:
                    pieces.append([window])
        return pieces

    def covered(self, read, pieces, clade):
        return len(
            {
                at
                for piece in pieces
                for start, end in piece
                if any(lies_in(clade, self.nodes[each]) for each in self.holders(read[start:end]))
                for at in range(start, end)
            }
        )

    def weigh(self, read, pieces, penalty, relatives):
        """The node, whether it is in doubt, and the best fits."""
        nodes = self.nodes
        held = {
            genome: sum(all(read[slice(*each)] in text for each in piece) for piece in pieces)
            for genome, text in self.texts.items()
        }
        most = max(held.values())
        best_of_all = {genome for genome in held if held[genome] == most}
        labelled = {genome for genome in held if UNKNOWN not in nodes[genome]}
        enough = max(most - 1 - most // 200, 1)
        voters = labelled if any(held[each] >= enough for each in labelled) else set(held)
        most = max(held[genome] for genome in voters)
        best = {genome for genome in voters if held[genome] == most}
        weights = {genome: penalty ** (most - held[genome]) for genome in voters}
        related = {genome for genome in voters if held[genome]}
        for genome in voters - related if most else ():
            weights[genome] *= min(relatives / len(held), 1)

        def passes(clade):
            members = {genome for genome in voters if lies_in(clade, nodes[genome])}
            others = voters - members
            inside, outside = (sum(weights[each] for each in side) for side in (members, others))
            odds = 20 * max(len(members) / max(len(others), 1), 1)
            commonness = len(best & members) * len(related & others)
            is_enriched = commonness >= 2 * len(best & others) * len(related & members)
            return inside >= odds * outside and is_enriched

        clades = {each[:depth] for each in nodes.values() for depth in range(1, len(each) + 1)}
        node = max([(), *filter(passes, clades)], key=len)
        has_children = any(lies_in(node, each) and each != node for each in clades)
        is_doubtful = node != lowest_common([nodes[each] for each in best])
        is_doubtful |= not best_of_all & labelled
        is_doubtful |= has_children and most < len(pieces)
        lacked = self.covered(read, pieces, ()) - self.covered(read, pieces, node)
        is_doubtful |= lacked >= 20

        if related & labelled:
            node = known_part(node)
        for genome in best_of_all - labelled:
            if not lies_in(known_part(nodes[genome]), node):
                node = lowest_common([node, known_part(nodes[genome])])
        return node, is_doubtful, best | best_of_all

    def decide(self, mates):
        """The node or None, the bases covered, and the best fits."""
        read, window, matches = "N".join(mates), self.window, self.matches(mates)
        if not matches:
            return None, 0, set()
        matched = {at for start, end in matches for at in range(start, end - window + 1)}
        share = len(matched) / sum(max(len(each) - window + 1, 0) for each in mates)
        longest = max((read[slice(*each)] for each in matches), key=len)
        half = min(len(longest) // 2, window)
        near_copies = max(map(self.copies, (longest[:half], longest[-half:])))
        relatives = near_copies - self.copies(longest)
        penalty = (1 - share ** (1 / window)) / (3 if near_copies > 100 else 10)
        penalty = min(max(penalty, 0.003), 0.1)

        most_copies = 256 if len(self.texts) > 256 else 10_000
        is_doubtful = any(self.copies(read[slice(*each)]) > most_copies for each in matches)
        is_doubtful |= len(self.texts) > 256 and relatives > 256
        if not is_doubtful:
            pieces = [[each] for each in matches]
            node, is_doubtful, best = self.weigh(read, pieces, penalty, relatives)
        if is_doubtful and (windows := self.pieces_of_windows(read, matches)):
            pieces = windows
            node, _, best = self.weigh(read, pieces, penalty, relatives)

        for clade in (node[:depth] for depth in range(len(node), -1, -1)):
            covered = self.covered(read, pieces, clade)
            if covered >= self.confidence * sum(map(len, mates)):
                return clade, covered, best
        return None, 0, set()

    def row(self, mates):
        """As `Index.classify` gives it. A label that names several nodes follows its lineage."""
        node, covered, _ = self.decide(mates)
        label = "unclassified" if node is None else ("root", *node)[-1]
        return label, sum(map(len, mates)), covered

    def may_come_from(self, clade, mates):
        node, _, best = self.decide(mates)
        fits = [self.nodes[genome] for genome in best]
        return node is not None and any(lies_in(clade, each) for each in [node, *fits])
