"""SR steps for what symmetry breaking adds to a formula.

A step may carry a *witness*: a substitution that turns any model which breaks the clause into one
that meets it. Take a clause whose literals share an orbit, and a symmetry that maps its literal p
to its literal c. If only c is true, that symmetry gives a model in which p is. So c can be struck
from the clause, and so on along a tree of symmetries until the fixed literal alone is left.
"""

from collections.abc import Iterator

from amobus.formula.rows import Rows
from amobus.formula.text import lines
from solver_worker.checking.strengthening import Fixing, Strengthening, Symmetry

_Link = tuple[int, int, Symmetry]  # It maps the first literal to the second.


def strengthening_proof(strengthening: Strengthening) -> Iterator[bytes]:
    """Of the fixed literals and the groups. Tight counts have none."""
    for fixing in strengthening.fixings:
        yield from _steps(fixing)
    # Each pair is blocked, since its literals satisfy only the clause that holds both.
    yield from lines(Rows.uniform(-strengthening.groups.pairs(), 2))


def _steps(fixing: Fixing) -> Iterator[bytes]:
    clause, spent = list(fixing.siblings), []
    if -fixing.literal not in clause:  # A checker may refuse a tautology.
        spent.append(list(clause))
    steps = list(spent)
    for parent, child, symmetry in reversed(_tree(fixing)):
        clause.remove(child)
        spent.append(list(clause))
        images = [x for pair in symmetry.items() if 0 < pair[0] != abs(parent) for x in pair]
        others = [literal for literal in clause if literal != parent]
        # The first literal comes again to open the witness, and again to open its substitution.
        steps.append([parent, *others, parent, *([parent, *images] if images else [])])
    yield from lines(Rows.of(steps))
    yield from lines(Rows.of(spent[:-1]), b"d ")


def _tree(fixing: Fixing) -> list[_Link]:
    """From the fixed literal to its siblings. Each link's first literal is reached before it."""
    siblings = set(fixing.siblings)
    links: dict[int, list[_Link]] = {literal: [] for literal in siblings}
    for symmetry in fixing.symmetries:
        inverse = {image: literal for literal, image in symmetry.items()}
        for literal in siblings & symmetry.keys():
            if (image := symmetry[literal]) in siblings:
                links[literal].append((literal, image, symmetry))
                links[image].append((image, literal, inverse))
    tree, reached = [], [fixing.literal]
    for literal in reached:  # It also meets those that are added.
        for link in links[literal]:
            if link[1] not in reached:
                tree.append(link)
                reached.append(link[1])
    return tree
