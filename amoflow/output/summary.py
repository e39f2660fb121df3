"""A run's figures, for people and as JSON."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from amobus.store.status import JobStatus
    from amobus.wire.messages import Statistics
    from amobus.wire.totals import Tally

_SIZES_SHOWN = 8


def stage_seconds(statistics: Statistics, read: float, **later: float) -> dict[str, float]:
    measured = {
        "read": read,
        "cluster": statistics.cluster_seconds,
        "encode": statistics.encode_seconds,
        "assemble": statistics.assemble_seconds,
        **later,
    }
    return {stage: seconds and round(seconds, 4) for stage, seconds in measured.items()}


def as_json(statistics: Statistics, seconds: dict[str, float]) -> dict[str, object]:
    return {
        "variables": statistics.variables,
        "mutexes": statistics.mutexes,
        "cliques_by_size": {str(size): count for size, count in _by_size(statistics)},
        "cliques_substituted": statistics.substituted,
        "groups_substituted": statistics.detected_groups,
        "bands_substituted": statistics.bands,
        "clauses_before": statistics.clauses_before,
        "clauses_after": statistics.clauses_after,
        "seconds": seconds,
    }


def as_lines(statistics: Statistics, seconds: dict[str, float], encoded: bool) -> Iterator[str]:
    yield f"c mutexes: {statistics.mutexes:,} over {statistics.variables:,} variables"
    if by_size := _by_size(statistics):
        counts = [f"{count:,} of size {size}" for size, count in by_size[:_SIZES_SHOWN]]
        if smaller := sum(count for _, count in by_size[_SIZES_SHOWN:]):
            counts.append(f"{smaller:,} smaller")
        yield f"c cliques: {', '.join(counts)}"
    if statistics.detected_groups:
        yield f"c groups: {statistics.detected_groups:,} given a variable"
    if statistics.bands:
        yield f"c bands: {statistics.bands:,}"
    if encoded:
        yield f"c clauses: {statistics.clauses_before:,} before, {statistics.clauses_after:,} after"
    yield "c seconds: " + ", ".join(f"{stage} {s:.2f}" for stage, s in seconds.items() if s)


def counts_by_kind(held: Tally | JobStatus, before_last: str = " and ") -> str:
    usual = {"mutexes": held.mutexes, "clauses": held.clauses, "groups": held.groups}
    rare = {"bounds": held.bounds, "soft clauses": held.soft}
    *most, last = (f"{n:,} {kind}" for kind, n in (usual | rare).items() if n or kind in usual)
    return ", ".join(most) + before_last + last


def _by_size(statistics: Statistics) -> list[tuple[int, int]]:
    sizes, counts = statistics.clique_sizes.tolist(), statistics.clique_counts.tolist()
    return sorted(zip(sizes, counts, strict=True), reverse=True)
