"""Which models a comparison fits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from survgen.families.family import REGISTRY, Baseline, Family
from survgen.families.names import family
from survgen.fitters.general import regression_class
from survgen.likelihood.effects import EFFECTS
from survgen.likelihood.model import Model

_CLASSICAL = ("E", "W", "LL", "LN", "Ga", "Go", "L", "Fr", "GG")
_WITH_PLATEAUS = ("Go2", "Cure-W", "Cure-LL", "Cure-LN")
_SPLINES = tuple(f"RP{scale}{knots}" for scale in "HON" for knots in (1, 2, 3))
_COMMON_GENERATORS = ("Exp", "MO", "OLL", "Kw", "ET", "GOLE", "GEMO", "AOLLOW", "MO-WEHL")
_CARRIERS = ("W", "LL", "LN")


def _over(baseline: str) -> list[str]:
    return [f"{generator}-{baseline}" for generator in ("Cure", *_COMMON_GENERATORS)]


# When effects are ranked together by default, PH and PO keep the quick classical families, and the flexible ones whose
# baseline is natural to them. The rest cost much time and predict no better.
_DEFAULTS = {
    "AFT": {*_CLASSICAL, "Go2", "RPN1", "RPN2", "RPN3", *_over("W"), *_over("LL"), *_over("LN")},
    "PH": {"E", "W", "LL", "LN", "Fr", "Go2", "RPH1", "RPH2", "RPH3", *_over("W")},
    "PO": {"E", "W", "LL", "LN", "Fr", "RPO1", "RPO2", "RPO3", *_over("LL")},
}


@dataclass(frozen=True)
class Candidate:
    """``effect`` is "AFT", "PH" or "PO"; or empty, for one sample."""

    family: Family
    fixed: Mapping[str, float]
    effect: str = ""

    @property
    def label(self) -> str:
        held = ", ".join(f"{name}={value:g}" for name, value in self.fixed.items())
        return f"{self.family.name} ({held})" if held else self.family.name


def _candidate(entry: Any) -> Candidate:
    name, fixed = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, {})
    Model.of(family(name), fixed)
    return Candidate(family(name), dict(fixed))


def _names(everything: bool, with_cure: bool) -> list[str]:
    """``with_cure`` means that every model gets a cured share, so none needs a plateau of its own."""
    baselines, generators = [*_CLASSICAL, *(() if with_cure else _WITH_PLATEAUS), *_SPLINES], list(_COMMON_GENERATORS)
    if everything:
        parts = list(REGISTRY.values())
        baselines += [part.code for part in parts if isinstance(part, Baseline) and not part.whole_line]
        generators += [part.code for part in parts if part.kind == "generator"]
    return [*baselines, *(f"{generator}-{baseline}" for generator in generators for baseline in _CARRIERS)]


def means_all(choice: Any) -> bool:
    return isinstance(choice, str) and choice.lower() == "all"


def candidates(families: Any, with_cure: bool = False) -> dict[str, Candidate]:
    """The families to fit, by label."""
    if families is None or means_all(families):
        families = _names(families is not None, with_cure)
    if isinstance(families, Mapping):
        found = {str(label): _candidate(entry) for label, entry in families.items()}
    else:
        entries = [families] if isinstance(families, str | Family | Baseline) else families
        found = {candidate.label: candidate for candidate in map(_candidate, entries)}
    if not found:
        raise ValueError("families is empty. Give some names, or None for the default list.")
    return found


def effects_named(model: str | Sequence[str]) -> list[str]:
    if means_all(model):
        return list(EFFECTS)
    names = list(model) if isinstance(model, list | tuple) and model else [model]
    if unknown := [name for name in names if str(name).upper() not in EFFECTS]:
        raise ValueError(f"Unknown model {unknown[0]!r}. Choose 'AFT', 'PH' or 'PO', a list of them, or 'all'.")
    return list(dict.fromkeys(regression_class(str(name))._effect.code for name in names))


def regressions(families: Any, effects: Sequence[str], with_cure: bool) -> dict[str, Candidate]:
    """The regressions to fit, by label. With several effects, a label ends in its own."""
    found = candidates(families, with_cure)
    if len(effects) == 1:
        return {label: replace(candidate, effect=effects[0]) for label, candidate in found.items()}
    return {
        f"{label} {effect}": replace(candidate, effect=effect)
        for effect in effects
        for label, candidate in found.items()
        if families is not None or candidate.family.name in _DEFAULTS[effect]
    }
