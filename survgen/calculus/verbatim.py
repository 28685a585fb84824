"""Formulas recorded call by call, with none of the rewrites, so that their structure can be read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from survgen.calculus.graph import MEANING_OF_CALLS, TRACED_FUNCTIONS, Expr, Node, Operation, ancestry


@cache
def _recorder(name: str) -> Operation:
    return Operation(name, expansion=TRACED_FUNCTIONS[name])


def record(formula: Callable[..., Expr], variables: Sequence[Node]) -> Expr:
    """The formula as a graph with one node a call, whose operation has that function's name."""
    token = MEANING_OF_CALLS.set(_recorder)
    try:
        return formula(*variables)
    finally:
        MEANING_OF_CALLS.reset(token)


def call_of(node: Expr) -> str:
    """The name of the recorded function, or "" for a variable or a constant."""
    return node.operation.name if type(node) is Node and node.operation is not None else ""


def calls_from(given: Mapping[Node, Expr] | Sequence[Node], output: Expr) -> list[Node]:
    """The calls that lead from the given nodes to the output, in order."""
    needed = {output}
    for node in reversed(ancestry([output])):
        if node in needed and node not in given:
            needed.update(node.arguments)
    return [node for node in ancestry([output]) if node in needed and node not in given and call_of(node)]


def replay(output: Expr, given: Mapping[Node, Expr]) -> Expr:
    """A recorded formula as an ordinary graph, with values for its variables or for any of its inner nodes."""
    values: dict[Expr, Expr] = dict(given)
    for node in calls_from(given, output):
        values[node] = TRACED_FUNCTIONS[call_of(node)](*[values.get(a, a) for a in node.arguments])
    return values.get(output, output)


def bottlenecks(output: Expr, variable: Node) -> list[Node]:
    """The nodes that every path from the variable to the output passes through, in order."""
    places = {variable: 0}
    for node in ancestry([output]):
        if any(a in places for a in node.arguments):
            places[node] = len(places)
    skipped = {i for node, end in places.items() for a in node.arguments for i in range(places.get(a, end) + 1, end)}
    return [node for node, place in places.items() if place and place not in skipped]
