"""Symbolic first and second derivatives of a graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

from survgen.calculus.graph import Expr, Node, Operation, ancestry, substitute
from survgen.calculus.operations import add, multiply


def _active_positions(node: Node, active: set[Node] | dict[Node, Expr]) -> list[int]:
    rules = node.operation.rules if node.operation else ()
    return [i for i, rule in enumerate(rules) if rule is not None and node.arguments[i] in active]


def _partial(node: Node, position: int) -> Expr:
    assert node.operation is not None and (rule := node.operation.rules[position]) is not None
    return rule(node, *node.arguments)


def derivative(output: Expr, variable: Node) -> Expr:
    """d output / d variable, by a forward sweep."""
    slopes: dict[Node, Expr] = {variable: 1.0}
    for node in ancestry([output]):
        for i in _active_positions(node, slopes):
            slopes[node] = add(slopes.get(node, 0.0), multiply(_partial(node, i), slopes[node.arguments[i]]))
    return slopes.get(output, 0.0)


@cache
def _second_partial_template(operation: Operation, arity: int, i: int, j: int) -> tuple[list[Node], Expr]:
    # Fresh variables, since real arguments may depend on one another.
    slots = [Node() for _ in range(arity)]
    return slots, derivative(_partial(operation(*slots), i), slots[j])


def _second_partial(node: Node, i: int, j: int) -> Expr:
    slots, template = _second_partial_template(node.operation, len(node.arguments), i, j)
    if type(template) is float:
        return template
    return substitute([template], dict(zip(slots, node.arguments, strict=True)))[0]


def gradient_and_hessian(output: Expr, variables: Sequence[Node]) -> tuple[list[Expr], list[Expr]]:
    """The gradient, and the Hessian's upper triangle row by row.

    One backward sweep carries the curvature between the nodes still to be visited ("edge pushing").
    On a chain of maps those are few, so the Hessian costs little more than the gradient.
    """
    active = set(variables)
    order = []
    for node in ancestry([output]):
        if positions := _active_positions(node, active):
            active.add(node)
            order.append((node, positions))

    adjoint: dict[Expr, Expr] = defaultdict(float, {output: 1.0})
    curvature: dict[Node, dict[Node, Expr]] = defaultdict(dict)

    def accumulate(a: Node, b: Node, amount: Expr, off_diagonal: bool) -> None:
        if type(amount) is not float or amount != 0:
            amount = multiply(2, amount) if off_diagonal and a is b else amount
            curvature[a][b] = curvature[b][a] = add(curvature[a].get(b, 0.0), amount)

    for node, positions in reversed(order):
        if node not in adjoint:
            continue
        slopes = {i: _partial(node, i) for i in positions}
        edges = curvature.pop(node, {})
        own = edges.pop(node, 0.0)
        for other, weight in edges.items():
            del curvature[other][node]
            for i in positions:
                accumulate(other, node.arguments[i], multiply(weight, slopes[i]), True)
        for i, j in combinations_with_replacement(positions, 2):
            pushed = multiply(multiply(own, slopes[i]), slopes[j])
            created = multiply(adjoint[node], _second_partial(node, i, j))
            accumulate(node.arguments[i], node.arguments[j], add(pushed, created), i != j)
        for i in positions:
            adjoint[node.arguments[i]] = add(adjoint[node.arguments[i]], multiply(adjoint[node], slopes[i]))

    pairs = combinations_with_replacement(variables, 2)
    return [adjoint[v] for v in variables], [curvature[a].get(b, 0.0) for a, b in pairs]
