"""Puts a formula together: the input's other clauses, the leftover pairs and the AMOs."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from amobus.errors import DamagedJob, InputError
from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Mask, Rows, cuts
from amobus.wire.messages import Batch, Statistics, Template
from amobus.wire.pieces import Pieces, all_cliques

_LITERALS_PER_BLOCK = 2**20


@dataclass(frozen=True, eq=False)
class Uses:
    """One template, and for each use of it a row: its literals, then its auxiliary variables."""

    template: Template
    bindings: Ints

    def expand(self, local: Rows) -> Iterator[Rows]:
        """Rows in the template's numbers, once for each use."""
        step = max(1, _LITERALS_PER_BLOCK // max(1, len(local.literals)))
        for start in range(0, len(self.bindings), step):
            rows = self.bindings[start : start + step]
            literals = rows[:, np.abs(local.literals) - 1] * np.sign(local.literals)
            yield Rows(np.tile(local.sizes, len(rows)), literals.ravel())


@dataclass(frozen=True)
class Variables:
    """Where a formula's numbers come from."""

    rename: Callable[[Ints], Ints]
    fresh: Callable[[int], int]

    @staticmethod
    def of(numbering: Numbering) -> Variables:
        return Variables(numbering.assign, numbering.fresh)

    @staticmethod
    def following(last: int) -> Variables:
        """The input's variables keep their numbers, and auxiliary ones follow `last`."""

        def fresh(count: int) -> int:
            nonlocal last
            last += count
            if last > MAX_VARIABLE:
                raise InputError(f"auxiliary variables would pass the limit of {MAX_VARIABLE}")
            return last - count + 1

        return Variables(lambda literals: literals, fresh)


class Reencoding:
    """A cover and its batches: what stands in the formula for all the mutexes and groups."""

    def __init__(self, pieces: Sequence[Pieces], batches: Sequence[Batch]) -> None:
        self._pieces, self._batches = pieces, batches
        self._substituted: list[Mask] = []
        self._uses: list[tuple[Template, Ints]] = []
        for part, batch in zip(pieces, batches, strict=True):
            chosen = np.isin(np.arange(len(part.live)), batch.substituted) & part.live
            self._substituted.append(chosen)
            templates = {template.size: template for template in batch.templates}
            for size, cliques in part.event.cliques.select(chosen).by_size():
                if size not in templates:
                    raise DamagedJob(f"a batch has no template for its cliques of size {size}")
                self._uses.append((templates[size], cliques))

    @staticmethod
    def of_pairs(pieces: Sequence[Pieces]) -> Reencoding:
        """With nothing substituted."""
        return Reencoding(pieces, [Batch()] * len(pieces))

    @property
    def largest_clique(self) -> int:
        sizes = (part.event.cliques.sizes[part.live].max(initial=0) for part in self._pieces)
        return int(max(sizes, default=0))

    @property
    def substituted(self) -> int:
        return sum(len(cliques) for _, cliques in self._uses)

    @property
    def auxiliaries(self) -> int:
        return sum(template.auxiliaries * len(cliques) for template, cliques in self._uses)

    @property
    def leftover_count(self) -> int:
        return sum(int(part.event.owned_counts()[left].sum()) for part, left in self._left())

    @property
    def clause_count(self) -> int:
        encoded = sum(len(template.clauses) * len(cliques) for template, cliques in self._uses)
        return encoded + self.leftover_count

    def cliques(self) -> Rows:
        return all_cliques(self._pieces)

    def fingerprint(self) -> bytes:
        """The same for two re-encodings that substitute the same cliques."""
        digest = hashlib.blake2b()
        for template, cliques in self._uses:
            digest.update(b"%d %d:" % (template.size, len(cliques)) + cliques.tobytes())
        return digest.digest()

    def statistics(self, before: Statistics, cluster_seconds: float) -> Statistics:
        counts = np.zeros(self.largest_clique + 1, np.int32)
        for part in self._pieces:
            counts += np.bincount(part.event.cliques.sizes[part.live], minlength=len(counts))
        other_clauses = before.clauses_before - before.mutexes - before.groups
        return dataclasses.replace(
            before,
            clauses_after=other_clauses + self.clause_count,
            clique_sizes=np.flatnonzero(counts).astype(np.int32),
            clique_counts=counts[counts > 0],
            substituted=self.substituted,
            cluster_seconds=cluster_seconds,
            encode_seconds=float(sum(batch.seconds for batch in self._batches)),
        )

    def leftover_pairs(self) -> Iterator[Ints]:
        for part, left in self._left():
            for start, stop in cuts(part.event.owned_counts() * left, _LITERALS_PER_BLOCK):
                block = np.zeros_like(left)
                block[start:stop] = left[start:stop]
                yield part.owned_pairs(block)

    def replaced_pairs(self) -> Iterator[Ints]:
        return itertools.starmap(
            Pieces.owned_pairs, zip(self._pieces, self._substituted, strict=True)
        )

    def bind(self, variables: Variables) -> list[Uses]:
        """Gives every AMO auxiliary variables of its own."""
        bound = []
        for template, cliques in self._uses:
            members = variables.rename(cliques.ravel()).reshape(cliques.shape)
            count = template.auxiliaries * len(cliques)
            auxiliaries = (variables.fresh(count) + np.arange(count)).astype(np.int32)
            bindings = np.hstack([members, auxiliaries.reshape(len(cliques), -1)])
            bound.append(Uses(template, bindings))
        return bound

    def clauses(self, variables: Variables, bound: Sequence[Uses]) -> Iterator[Rows]:
        for pairs in self.leftover_pairs():
            yield Rows.uniform(-variables.rename(pairs), 2)
        for uses in bound:
            yield from uses.expand(uses.template.clauses)

    def _left(self) -> Iterator[tuple[Pieces, Mask]]:
        for part, chosen in zip(self._pieces, self._substituted, strict=True):
            yield part, part.live & ~chosen
