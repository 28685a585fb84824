"""Long arrays are worked on in blocks, which keeps them in the processor's cache and BLAS on one thread.

Once woken, BLAS's other threads spin for some hundredths of a second. That slows the work that follows by more than
they save on one product.
"""

from __future__ import annotations

import numpy as np

# The rows in one block: the longest inner product that OpenBLAS keeps on one thread.
BLOCK = 10_000
# The most values in a block of a wide design, whose weighted copy must fit the cache too.
_DESIGN_VALUES = 240_000
# The most multiplications in a matrix product that OpenBLAS keeps on one thread, and in its quick small kernels.
_SMALL_PRODUCT = 500_000
# Sums of fewer terms than this would be slow, and a product so wide is worth the other threads.
_SHORTEST_SUM = 500


def blocks(length: int, width: int = 1) -> list[slice]:
    """Slices that cover ``length`` rows of ``width`` values each."""
    size = min(BLOCK, _DESIGN_VALUES // width)
    return [slice(start, start + size) for start in range(0, length, size)]


def dot(first: np.ndarray, second: np.ndarray) -> float:
    """The inner product of two long vectors."""
    cut = len(first) - len(first) % BLOCK
    whole_blocks = np.vecdot(first[:cut].reshape(-1, BLOCK), second[:cut].reshape(-1, BLOCK))
    return whole_blocks.sum() + first[cut:] @ second[cut:]


def inner_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """``first @ second.T`` for long rows. ``first`` may have any number of axes."""
    rows = first.reshape(-1, first.shape[-1])
    step = max(_SMALL_PRODUCT // (len(rows) * len(second)), _SHORTEST_SUM)
    total = rows[:, :step] @ second[:, :step].T
    for start in range(step, rows.shape[1], step):
        total += rows[:, start : start + step] @ second[:, start : start + step].T
    return total.reshape(*first.shape[:-1], len(second))


def _keep_freed_memory() -> None:
    """glibc gives back free memory beyond twice the largest array yet freed, if that is under 32 MiB (see mallopt).

    In a new process each block's temporaries would therefore be paged in afresh, which can triple the time of a pass.
    Freeing one such array, never touched, costs nothing and raises the limit to 62 MiB.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


_keep_freed_memory()
