"""What every plot shares."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_or_current(ax: Axes | None) -> Axes:
    from matplotlib import pyplot

    return pyplot.gca() if ax is None else ax


def literal(text: Any) -> str:
    """Users' text as a label: dollar signs start no mathematics, and a leading underscore hides no legend entry."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label
