"""A picture of a cover: its clique sizes, and the mutex matrix with its pieces as blocks."""

from itertools import chain
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from amobus.errors import AmoflowError
from amobus.formula.rows import Rows, cuts
from amoflow.output.pieces import Band, Multipartite

_MAX_CELLS = 600
_MAX_CHOICES = 8
# In a matrix much wider than its cliques the blocks would be too small to see.
_MAX_LITERALS_PER_CLIQUE_WIDTH = 40


def require_matplotlib() -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise AmoflowError("--plot needs matplotlib: install amoflow[plot]") from None
    return Figure


def plot_cover(
    cliques: Rows, grouped: Multipartite, bands: list[Band], title: str, file: BinaryIO
) -> None:
    """The cliques and the groups come largest first."""
    figure = require_matplotlib()(figsize=(12, 5.6), dpi=110, layout="constrained")
    figure.suptitle(title, parse_math=False)
    sizes, matrix, *more = figure.subplots(1, 3 if bands else 2)
    if bands:
        figure.set_figwidth(17)
        _draw_bands(more[0], bands)
    _draw_sizes(sizes, cliques, grouped.pieces)
    _draw_matrix(matrix, cliques, grouped)
    figure.savefig(file, format="png")


def _draw_sizes(axes: Any, cliques: Rows, grouped: Rows) -> None:
    sizes, counts = np.unique(np.append(cliques.sizes, grouped.sizes), return_counts=True)
    kind = "piece" if len(grouped) else "clique"
    axes.set(title=f"{kind.title()}s by size", xlabel=f"literals in the {kind}", ylabel=f"{kind}s")
    axes.spines[["top", "right"]].set_visible(False)
    label = "cliques" if len(cliques) else None
    bars = axes.bar(np.arange(len(sizes)), counts, color="#2b6ca3", label=label)
    if len(grouped):
        places, of_groups = np.unique(np.searchsorted(sizes, grouped.sizes), return_counts=True)
        axes.bar(places, of_groups, color="#d9822b", label="groups that exclude each other")
        axes.figure.legend(frameon=False, loc="outside lower left", ncols=2)
    every = 1 + len(sizes) // 16
    axes.set_xticks(np.arange(len(sizes))[::every], sizes[::every])
    axes.set_xlim(-1, max(len(sizes), 1))
    if len(sizes) <= 20:
        axes.bar_label(bars, [f"{count:,}" for count in counts], fontsize=8)
    if len(sizes) and counts.max() > 50 * counts.min():
        axes.set(yscale="log", ylim=(0.7, None))
    else:
        axes.yaxis.get_major_locator().set_params(integer=True)


def _draw_matrix(axes: Any, cliques: Rows, grouped: Multipartite) -> None:
    pieces = Rows.join([grouped.pieces, cliques])
    # Each literal is placed with the first piece that holds it.
    _, first_seen, literal_of = np.unique(pieces.literals, return_index=True, return_inverse=True)
    places = np.argsort(np.argsort(first_seen))[literal_of]
    total = len(first_seen)
    widest = int(pieces.sizes.max(initial=0))
    shown = max(1, min(total, max(_MAX_CELLS // 2, _MAX_LITERALS_PER_CLIQUE_WIDTH * widest)))
    density = _density(pieces.row_of_each_literal(), places, shown)
    group_of = grouped.groups.row_of_each_literal()
    density -= _density(group_of, places[: len(group_of)], shown)  # A group has no mutex inside.
    shade, extent = np.sqrt(np.clip(density, 0, 1)), (0, shown, shown, 0)
    axes.imshow(shade, cmap="Blues", vmin=0, vmax=1, extent=extent, interpolation="auto")
    part = "" if shown >= total else f", the first {shown:,} of {total:,} literals"
    kind = "piece" if len(group_of) else "clique"
    axes.set(title=f"Mutex matrix{part}", xlabel=f"literals, {kind} by {kind}")


def _draw_bands(axes: Any, bands: list[Band]) -> None:
    """Of the first choice and those that it shares a band with, each with its values in order."""
    near = [band for band in bands if bands[0].first == band.first][: _MAX_CHOICES - 1]
    choices = [bands[0].first, *(band.second for band in near)]
    places = {value: place for place, value in enumerate(chain.from_iterable(choices))}
    width = -(-len(places) // _MAX_CELLS)
    density = np.zeros((len(places) // width + 1,) * 2)
    for band in (band for band in bands if band.first[0] in places and band.second[0] in places):
        columns = np.array([places[value] // width for value in band.second])
        for value, low, high in zip(band.first, band.lows, band.highs, strict=True):
            np.add.at(density[places[value] // width], columns[low:high], 1 / width**2)
    extent = (0, len(places), len(places), 0)
    axes.imshow(density + density.T, cmap="Greens", vmin=0, vmax=1, extent=extent)
    axes.set(title=f"Bands among {len(choices)} choices", xlabel="values, choice by choice")


def _density(clique_of: NDArray[Any], places: NDArray[Any], shown: int) -> NDArray[Any]:
    """The share of each cell's pairs that lie in a clique, computed without listing the pairs."""
    width = -(-shown // _MAX_CELLS)
    cells = -(-shown // width)
    inside = places < shown
    keys, weights = np.unique(
        clique_of[inside] * cells + places[inside] // width, return_counts=True
    )
    _, sizes = np.unique(keys // cells, return_counts=True)
    occupied = Rows(sizes.astype(np.int32), np.arange(len(keys), dtype=np.int32))
    density = np.zeros(cells * cells)
    np.add.at(density, keys % cells * (cells + 1), weights * (weights - 1))
    for start, stop in cuts(sizes * sizes, 2**22):
        first, second = occupied.slice(start, stop).pairs().reshape(-1, 2).T
        for a, b in ((first, second), (second, first)):
            np.add.at(density, keys[a] % cells * cells + keys[b] % cells, weights[a] * weights[b])
    return density.reshape(cells, cells) / width**2
