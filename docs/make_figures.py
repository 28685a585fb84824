"""Redraws the pictures of the README and the tutorial."""

import re
from pathlib import Path

import matplotlib

matplotlib.use("agg")

DOCS = Path(__file__).parent


def run_until_figure(page):
    namespace = {}
    for block in re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE):
        exec(block, namespace)
        if "figure" in namespace or "ax" in namespace:
            return namespace["figure"] if "figure" in namespace else namespace["ax"].figure


for page, name in ((DOCS.parent / "README.md", "stanford"), (DOCS / "tutorial.md", "tutorial")):
    run_until_figure(page).savefig(DOCS / "images" / f"{name}.png", dpi=90, bbox_inches="tight")
