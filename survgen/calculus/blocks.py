"""Long arrays are worked on in blocks, which keeps them in the processor's cache and BLAS on one thread.

Once woken, BLAS's other threads spin for some hundredths of a second. That slows the work that follows by more than
they save on one product.
"""

from __future__ import annotations

import numpy as np

# Elements in one block.
BLOCK = 8192


def blocks(length: int) -> list[slice]:
    return [slice(start, start + BLOCK) for start in range(0, length, BLOCK)]


def dot(first: np.ndarray, second: np.ndarray) -> float:
    """The inner product of two long vectors."""
    cut = len(first) - len(first) % BLOCK
    whole_blocks = np.vecdot(first[:cut].reshape(-1, BLOCK), second[:cut].reshape(-1, BLOCK))
    return whole_blocks.sum() + first[cut:] @ second[cut:]


def _keep_freed_memory() -> None:
    """glibc gives back free memory beyond twice the largest array yet freed, if that is under 32 MiB (see mallopt).

    In a new process each block's temporaries would therefore be paged in afresh, which can triple the time of a pass.
    Freeing one such array, never touched, costs nothing and raises the limit to 62 MiB.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


_keep_freed_memory()
