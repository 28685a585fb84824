"""A graph laid out as a list of numpy calls."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from survgen.calculus.blocks import blocks
from survgen.calculus.graph import Expr, Node, ancestry

# The commonest kernels. Each turns floats into floats, so its result can take an argument's place.
_IN_PLACE = (np.add, np.subtract, np.multiply, np.negative, np.exp)


def _expanded(expression: Expr, done: dict[Node, Expr]) -> Expr:
    if type(expression) is not Node or expression.operation is None:
        return expression
    if expression not in done:
        operation = expression.operation
        arguments = [_expanded(a, done) for a in expression.arguments]
        if operation.expansion is None:
            result = operation(*arguments)
        else:
            result = _expanded(operation.expansion(*arguments), done)
        done[expression] = result
        if type(result) is Node:
            done[result] = result
    return done[expression]


@contextmanager
def without_collection() -> Iterator[None]:
    """A graph's many nodes set off Python's cycle collector, which then takes a third of the time and frees nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _overwritable(nodes: Sequence[Node]) -> set[Node]:
    """The nodes whose arrays nothing else can hold, since only ufuncs make and read them."""
    opaque = [node for node in nodes if node.operation and not isinstance(node.operation.kernel, np.ufunc)]
    return set(nodes).difference(opaque, *(node.arguments for node in opaque))


class Program:
    """Computes ``outputs`` from arrays given for ``inputs``. Only what the outputs need is run."""

    def __init__(self, inputs: Sequence[Node], outputs: Sequence[Expr]) -> None:
        done: dict[Node, Expr] = {}
        outputs = [_expanded(output, done) for output in outputs]
        nodes = [node for node in ancestry(outputs) if node.operation is not None]
        operands = [*(a for node in nodes for a in node.arguments), *outputs]
        constants = list(dict.fromkeys(a for a in operands if type(a) is float))
        register: dict[Expr, int] = {key: i for i, key in enumerate([*inputs, *constants])}
        last_use = {a: node for node in nodes for a in node.arguments}
        kept = {*register, *outputs}

        self._initial: list[Any] = [np.array(c) for c in constants]
        self._calls: list[tuple[Any, int, int, int, tuple[int, ...], bool]] = []
        spare: list[int] = []
        overwritable = _overwritable(nodes)
        for node in nodes:
            sources = [register[a] for a in node.arguments]
            spent = [a for a in dict.fromkeys(node.arguments) if last_use[a] is node and a not in kept]
            spare += [register[a] for a in spent]
            if not spare:
                spare.append(len(inputs) + len(self._initial))
                self._initial.append(None)
            register[node] = spare.pop()
            assert node.operation is not None
            kernel, second = node.operation.kernel, sources[1] if len(sources) > 1 else -1
            in_place = kernel in _IN_PLACE and bool(spent) and spent[-1] in overwritable
            self._calls.append((kernel, register[node], sources[0], second, tuple(sources[2:]), in_place))
        self._results = [register[output] for output in outputs]

    def run(self, *arrays: Any, reused: tuple[int, ...] | None = None) -> list[Any]:
        """One pass. Outputs are not broadcast, and floating-point warnings are the caller's to silence.

        ``reused`` may give the shape to which all the arrays broadcast. Spent values of that shape are then written
        over, which keeps a large block in the cache.
        """
        memory = [*arrays, *self._initial]
        for kernel, target, first, second, others, in_place in self._calls:
            if reused and in_place and (out := memory[target]).shape == reused and out.dtype == float:
                if second < 0:
                    kernel(out, out)
                else:
                    kernel(memory[first], memory[second], out)
            elif second < 0:
                memory[target] = kernel(memory[first])
            elif others:
                memory[target] = kernel(memory[first], memory[second], *[memory[i] for i in others])
            else:
                memory[target] = kernel(memory[first], memory[second])
        return [memory[i] for i in self._results]

    def __call__(self, *arrays: Any) -> np.ndarray:
        """The outputs, stacked on a new first axis, for arrays of any size that broadcast together."""
        shape = np.broadcast_shapes(*map(np.shape, arrays))
        flat = [np.reshape(a, 1) if np.size(a) == 1 else np.broadcast_to(a, shape).reshape(-1) for a in arrays]
        results = np.empty((len(self._results), int(np.prod(shape))))
        with np.errstate(all="ignore"):
            for block in blocks(results.shape[1]):
                for i, value in enumerate(self.run(*[a if a.size == 1 else a[block] for a in flat])):
                    results[i, block] = value
        return results.reshape(len(results), *shape)
