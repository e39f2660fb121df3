"""A refutation by counting, in one sentence."""

from amobus.wire.messages import Certificate
from solver_worker.counting.pigeonholes import Pigeonholes, total_weight


def explanation(certificate: Certificate) -> str:
    problem = Pigeonholes.of(certificate)
    if not all(row for row, _ in problem.clauses):
        return "unit propagation leaves a clause with no true literal"
    needed = total_weight(problem.clauses)
    allowed = total_weight(problem.cliques + problem.not_both) - total_weight(problem.either)
    limits = [_counted(len(problem.cliques), "clique")]
    if bounds := len(problem.either) + len(problem.not_both):
        limits.append(f"the bounds of {_counted(bounds, 'variable')}")
    need = "needs" if len(problem.clauses) == 1 else "need"
    allow = "allows" if len(problem.cliques) == 1 and not bounds else "allow"
    sentence = (
        f"{_counted(len(problem.clauses), 'clause')} {need} {_counted(needed, 'true literal')}; "
        f"{' and '.join(limits)} {allow} {allowed:,}"
    )
    if any(weight > 1 for _, weight in problem.clauses + problem.cliques):
        sentence += ", counted with their weights"
    if problem.units:
        sentence += f", after propagation rules out {_counted(len(problem.units), 'literal')}"
    return sentence


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
