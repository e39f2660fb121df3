"""Puts a formula together: the input's other clauses, the leftover pairs and the AMOs."""

import dataclasses
import hashlib
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from amobus.errors import DamagedJob
from amobus.formula.numbering import Variables
from amobus.formula.rows import Ints, Mask, Rows, cuts, ints, joined
from amobus.sums.bounds import Uses
from amobus.wire.bands import Bands
from amobus.wire.messages import BandEvent, Batch, Input, Request, Statistics, Template
from amobus.wire.pieces import (
    Pieces,
    all_cliques,
    all_grouped,
    gather_groups,
    live_pieces,
    representatives,
)
from clusterer.clustering import Clustering
from encoder_worker.batching import encode_event

_LITERALS_PER_BLOCK = 2**20


@dataclass(frozen=True, eq=False)
class Auxiliaries:
    """A re-encoding's auxiliary variables, given their numbers."""

    names: Ints  # The literal that stands for each group.
    uses: list[tuple[Template, Uses]]
    band_uses: list[tuple[Bands, Uses, Uses]]  # With those of their ladders, and their own.


class Reencoding:
    """A cover and its batches: what stands in the formula for all the mutexes and groups."""

    def __init__(
        self, pieces: Sequence[Pieces], batches: Sequence[Batch] | None, cluster_seconds: float = 0
    ) -> None:
        """With no batches, nothing is substituted, and a cover with bands has no clauses."""
        self.groups, self.pieces = gather_groups(pieces)
        encodes = batches is not None
        self._batches = batches = [Batch()] * len(pieces) if batches is None else batches
        self.cluster_seconds = cluster_seconds
        self._substituted: list[Mask] = []
        self._uses: list[tuple[Template, Ints, bool]] = []  # With whether they are over groups.
        self.bands: list[tuple[Bands, tuple[Template, ...]]] = []
        for part, batch in zip(self.pieces, batches, strict=True):
            if isinstance(part.event, BandEvent):
                self.bands.append((bands := Bands(part.event), batch.templates))
                sizes = [len(bands.given), len(bands.given) + bands.new_rungs]
                if encodes and [template.size for template in batch.templates] != sizes:
                    raise DamagedJob("a batch has no templates for its bands")
            chosen = np.isin(np.arange(len(part.live)), batch.substituted, assume_unique=True)
            chosen &= part.live
            self._substituted.append(chosen)
            templates = {template.size: template for template in batch.templates}
            for size, cliques in part.event.cliques.select(chosen).by_size():
                if size not in templates:
                    raise DamagedJob(f"a batch has no template for its cliques of size {size}")
                self._uses.append((templates[size], cliques, part.is_grouped))

    @property
    def changes_anything(self) -> bool:
        return bool(self._uses or self.bands or len(self.groups.literals))

    @property
    def auxiliaries(self) -> int:
        in_templates = sum(made.auxiliaries * len(cliques) for made, cliques, _ in self._uses)
        in_templates += sum(made.auxiliaries for made in self._band_templates)
        return in_templates + int(self.groups.is_union.sum())

    @property
    def clause_count(self) -> int:
        encoded = sum(len(made.clauses) * len(cliques) for made, cliques, _ in self._uses)
        encoded += sum(len(made.clauses) for made in self._band_templates)
        defining = len(self.groups.subgroups.literals) + int(self.groups.is_union.sum())
        left = sum(
            int(part.event.owned_counts()[part.live & ~chosen].sum())
            for part, chosen in zip(self.pieces, self._substituted, strict=True)
        )
        return encoded + defining + left

    @property
    def _band_templates(self) -> list[Template]:
        return [template for _, templates in self.bands for template in templates]

    def cliques(self) -> Rows:
        """Of literals. A piece over groups gives one with a literal of each."""
        chosen = representatives(self.groups.literals, self.groups.subgroups, ints())
        grouped = all_grouped(self.pieces)
        others = [
            Rows(grouped.sizes, chosen[grouped.literals]),
            *(b.choices for b, _ in self.bands),
        ]
        return Rows.join([all_cliques(self.pieces), *others])

    def fingerprint(self) -> bytes:
        """The same for two re-encodings that have the same substitutes and groups."""
        digest = hashlib.blake2b()
        for template, cliques, is_grouped in self._uses:
            digest.update(b"%d %d %d:" % (template.size, len(cliques), is_grouped))
            digest.update(cliques.tobytes())
        for bands, _ in self.bands:
            digest.update(bands.given.tobytes())
        templates = [*(template for template, _, _ in self._uses), *self._band_templates]
        digest.update(repr([(made.size, made.auxiliaries) for made in templates]).encode())
        made = (template.clauses for template in templates)
        for rows in (self.groups.subgroups, all_grouped(self.pieces), *made):
            digest.update(rows.digest())
        digest.update(self.groups.literals.tobytes())
        return digest.digest()

    def statistics(self, before: Statistics) -> Statistics:
        plain = (part for part in self.pieces if not part.is_grouped)
        counts = np.bincount(joined(part.event.cliques.sizes[part.live] for part in plain))
        other_clauses = before.clauses_before - before.mutexes - before.groups
        return dataclasses.replace(
            before,
            clauses_after=other_clauses + self.clause_count,
            clique_sizes=np.flatnonzero(counts).astype(np.int32),
            clique_counts=counts[counts > 0].astype(np.int32),
            substituted=sum(len(cliques) for _, cliques, grouped in self._uses if not grouped),
            detected_groups=int(self.groups.is_union.sum()),
            bands=sum(len(bands) for bands, _ in self.bands),
            cluster_seconds=self.cluster_seconds,
            encode_seconds=float(sum(batch.seconds for batch in self._batches)),
        )

    def pairs(self, *, substituted: bool, grouped: bool = False) -> Iterator[Ints]:
        """Those that the substituted pieces own, or the others: of literals, or of groups."""
        for part, chosen in zip(self.pieces, self._substituted, strict=True):
            if part.is_grouped == grouped:
                wanted = chosen if substituted else part.live & ~chosen
                for start, stop in cuts(part.event.owned_counts() * wanted, _LITERALS_PER_BLOCK):
                    block = np.zeros_like(wanted)
                    block[start:stop] = wanted[start:stop]
                    yield part.owned_pairs(block)

    def bind(self, variables: Variables) -> Auxiliaries:
        """Gives every union, AMO, ladder and band auxiliary variables of its own."""
        names, is_union = self.groups.literals.copy(), self.groups.is_union
        names[~is_union] = variables.rename(names[~is_union])
        names[is_union] = variables.new(int(is_union.sum()))
        uses = []
        for made, cliques, is_grouped in self._uses:
            members = names[cliques] if is_grouped else variables.rename(cliques.ravel())
            members = members.reshape(cliques.shape)
            uses.append((made, Uses.of(made.clauses, members, made.auxiliaries, variables)))
        band_uses = []
        for bands, (ladders, sides) in self.bands:
            new = variables.new(ladders.auxiliaries + sides.auxiliaries)
            row = np.append(variables.rename(bands.given), new).reshape(1, -1)
            band_uses.append((bands, Uses(ladders.clauses, row), Uses(sides.clauses, row)))
        return Auxiliaries(names, uses, band_uses)

    def clauses(self, variables: Variables, bound: Auxiliaries) -> Iterator[Rows]:
        for pairs in self.pairs(substituted=False):
            yield Rows.uniform(-variables.rename(pairs), 2)
        yield from self.groups.definitions(bound.names)
        for pairs in self.pairs(substituted=False, grouped=True):
            yield Rows.uniform(-bound.names[pairs], 2)
        for _, uses in bound.uses:
            yield from uses.expand()
        for _, ladders, sides in bound.band_uses:
            yield from (*ladders.expand(), *sides.expand())


def find_cover(batches: Iterable[Input], request: Request, encodes: bool = True) -> Reencoding:
    """Calls the clusterer on each batch as it comes, and then, if it `encodes`, the encoder."""
    clustering, seconds = Clustering(request.detector), 0.0
    for batch in batches:
        started = time.monotonic()
        clustering.add(batch)
        seconds += time.monotonic() - started
    started = time.monotonic()
    pieces = live_pieces(clustering.settle().events)
    seconds += time.monotonic() - started
    del clustering  # Its graph is the largest thing here.
    options = request.encoding_options
    encoded = [encode_event(part.event, options) for part in pieces] if encodes else None
    return Reencoding(pieces, encoded, seconds)
