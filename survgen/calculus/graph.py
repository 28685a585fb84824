"""Expression graphs. Equal expressions are one node, so shared work is done once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

# A Node or a float. Formulas pass them to numpy functions, whose type stubs know of neither.
Expr = Any

# What a numpy or scipy function, called by name on a node, stands for.
TRACED_FUNCTIONS: dict[str, Callable[..., Expr]] = {}
# The same by name, unless a formula is being recorded as it is written.
MEANING_OF_CALLS: ContextVar[Callable[[str], Callable[..., Expr]]] = ContextVar(
    "meaning_of_calls", default=TRACED_FUNCTIONS.__getitem__
)

_interned: WeakValueDictionary[tuple, Node] = WeakValueDictionary()
_clock = count()


@dataclass(eq=False)
class Operation:
    """An elementwise function, given as a numpy ``kernel`` or as an ``expansion`` into other operations.

    ``rules[i](result, *arguments)`` is the derivative in argument i; a missing rule means zero.
    ``shortcut(*arguments)`` returns a simpler equal expression, or None.
    """

    name: str
    kernel: Callable[..., Any] | None = None
    rules: Sequence[Callable[..., Expr] | None] = ()
    expansion: Callable[..., Expr] | None = None
    shortcut: Callable[..., Expr | None] | None = None

    def __call__(self, *arguments: Expr) -> Expr:
        arguments = tuple([a if type(a) is Node else float(a) for a in arguments])
        if Node not in map(type, arguments):
            return self._fold(arguments)
        if self.shortcut is not None and (simpler := self.shortcut(*arguments)) is not None:
            return simpler
        return self._node(arguments)

    def _node(self, arguments: tuple[Expr, ...]) -> Node:
        node = _interned.get((self, arguments))
        if node is None:
            node = _interned[self, arguments] = Node(self, arguments)
        return node

    def _fold(self, constants: tuple[float, ...]) -> Expr:
        if self.expansion is not None:
            return self.expansion(*constants)
        assert self.kernel is not None
        with np.errstate(all="ignore"):
            value = self.kernel(*map(np.float64, constants))
        return self._node(constants) if isinstance(value, tuple) else float(value)


def _traced(name: str, *arguments: Expr) -> Expr:
    if name not in TRACED_FUNCTIONS:
        known = ", ".join(sorted(TRACED_FUNCTIONS))
        raise TypeError(f"survgen cannot differentiate {name!r}. Write the formula with these functions: {known}.")
    return MEANING_OF_CALLS.get()(name)(*arguments)


def _operator(name: str, reflected: bool = False) -> Callable[..., Expr]:
    def method(*operands: Expr) -> Expr:
        return _traced(name, *(operands[::-1] if reflected else operands))

    return method


class Node:
    """A variable (no operation), or an operation on nodes and floats. It behaves as an array in formulas."""

    __slots__ = ("__weakref__", "arguments", "born", "operation")

    def __init__(self, operation: Operation | None = None, arguments: tuple[Expr, ...] = ()) -> None:
        self.operation = operation
        self.arguments = arguments
        self.born = next(_clock)

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __lt__, __gt__ = _operator("less"), _operator("greater")
    __le__, __ge__ = _operator("less_equal"), _operator("greater_equal")
    __neg__, __abs__, __and__ = _operator("negative"), _operator("absolute"), _operator("logical_and")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Expr, **options: Any) -> Expr:
        return _traced(ufunc.__name__, *inputs)

    def __array_function__(self, function: Callable, types: Any, arguments: tuple, options: Any) -> Expr:
        return _traced(function.__name__, *arguments)

    def __bool__(self) -> bool:
        raise TypeError("A formula cannot branch with `if` on a time or a parameter. Use numpy.where.")

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        raise TypeError("A formula must use elementwise functions of numpy or scipy.special, not math or scipy.stats.")

    def __float__(self) -> float:
        return float(self.__array__())


def made_by(expression: Expr, operation: Operation) -> bool:
    return type(expression) is Node and expression.operation is operation


def ancestry(outputs: Iterable[Expr]) -> list[Node]:
    """Every node that the outputs depend on, each after its arguments."""
    seen: set[Node] = set()
    pending = list(outputs)
    while pending:
        node = pending.pop()
        if type(node) is Node and node not in seen:
            seen.add(node)
            pending.extend(node.arguments)
    return sorted(seen, key=lambda node: node.born)


def substitute(outputs: Sequence[Expr], replacements: Mapping[Node, Expr]) -> list[Expr]:
    """The outputs with some variables replaced."""
    rebuilt: dict[Expr, Expr] = dict(replacements)
    for node in ancestry(outputs):
        if node.operation is not None and any(a in rebuilt for a in node.arguments):
            rebuilt[node] = node.operation(*[rebuilt.get(a, a) for a in node.arguments])
    return [rebuilt.get(output, output) for output in outputs]
