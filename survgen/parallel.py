"""Many tasks, in order, with a progress bar on a terminal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from time import monotonic
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import tqdm

Result = TypeVar("Result")


def _in_order(function: Callable[..., Result], tasks: Sequence[tuple], n_jobs: int | None) -> Iterator[Result]:
    if get_active_backend()[0].supports_return_generator:
        yield from Parallel(n_jobs=n_jobs, return_as="generator")(delayed(function)(*task) for task in tasks)
        return
    # A backend that answers only when all is done gets a few tasks at a time, so that progress can be kept.
    with Parallel(n_jobs=n_jobs) as workers:
        for some in batches(len(tasks), 4 * effective_n_jobs(n_jobs)):
            yield from workers(delayed(function)(*tasks[i]) for i in some)


def with_progress(items: Iterable[Result], description: str, total: int | None = None) -> Iterator[Result]:
    """The items, with a bar on a terminal once they have taken half a second."""
    yield from tqdm(items, desc=description, total=total, disable=None, leave=False, delay=0.5)


@contextmanager
def counting(description: str, total: int | None = None, delay: float = 0.5) -> Iterator[Callable[[], None]]:
    """A function to call at each step of some work. After ``delay`` seconds it shows the count on a terminal.

    Until then there is no bar at all, since even a hidden one starts a thread.
    """
    due, steps, bar = monotonic() + delay, 0, None

    def step() -> None:
        nonlocal steps, bar
        steps += 1
        if bar is not None:
            bar.update()
        elif monotonic() >= due:
            bar = tqdm(desc=description, total=total, initial=steps, unit=" steps", disable=None, leave=False)

    try:
        yield step
    finally:
        if bar is not None:
            bar.close()


def each_result(
    function: Callable[..., Result], tasks: Sequence[tuple], n_jobs: int | None, description: str
) -> Iterator[Result]:
    """``function(*task)`` for each task. With ``n_jobs`` None, an enclosing ``joblib.parallel_config`` decides."""
    return with_progress(_in_order(function, tasks, n_jobs), description, len(tasks))


def root_seed(random_state: Any) -> int:
    """One integer from which each replicate derives its own stream, whichever worker runs it."""
    if isinstance(random_state, Integral):
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    return int(np.random.default_rng(random_state).integers(2**63))


def check_count(name: str, value: Any, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    return int(value)


def batches(count: int, size: int) -> list[range]:
    return [range(start, min(start + size, count)) for start in range(0, count, size)]
