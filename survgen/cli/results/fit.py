"""The account of ``fit`` and ``compare``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from survgen.cli.data import Data
from survgen.cli.results import survival
from survgen.cli.results.blocks import Block, Section, Text
from survgen.cli.results.effects import effect_grid, effects_section, effects_sentence
from survgen.cli.results.findings import Findings, covariate_levels
from survgen.cli.results.model import model_blocks, model_keys, residual_pictures, verdict_on
from survgen.cli.results.ranking import failure_sentences, ranking_grid, ranking_section, ranking_sentences
from survgen.cli.results.rows import counts_sentence, data_section, opening
from survgen.cli.results.wording import family_in_words

_BRIEF_RANKING = 5


@dataclass(frozen=True)
class FitAccount:
    """``extras`` are the sections that the options asked for. The first block of each is its main result."""

    findings: Findings
    extras: Sequence[Section] = ()

    @property
    def data(self) -> Data:
        return self.findings.data

    @property
    def _chosen(self) -> str | None:
        comparison = self.findings.comparison
        return None if comparison is None else comparison.table.index[0]

    def headline(self) -> list[str]:
        findings, family = self.findings, self.findings.fitted.family
        ranking = " ".join(ranking_sentences(findings)) + " " if self._chosen else ""
        named = f"{family.name} is" if self._chosen else f"The model is {family.name},"
        return [
            survival.median_sentence(findings) + " Times are in the data's own units." * (self.data.unit is None),
            *(survival.arms_sentences(findings) if findings.typical else [survival.b10_sentence(findings)]),
            *(extra.blocks[0].words for extra in self.extras if isinstance(extra.blocks[0], Text)),
            effects_sentence(
                findings.effects, findings.model, [name for name, arms in findings.arms.items() if len(arms) == 2]
            ),
            counts_sentence(self.data),
            f"{ranking}{named} {family_in_words(family)}. {verdict_on(findings.fitter.diagnosis_)}",
        ]

    def sections(self) -> list[Section]:
        findings, fitter = self.findings, self.findings.fitter
        typical = [Text(survival.typical_sentence(findings))] if findings.typical or findings.is_averaged else []
        checks: list[Block] = [Text("Does it suit the data?", "heading"), residual_pictures(fitter)]
        return [
            survival.survival_section(findings),
            effects_section(fitter, self._chosen if findings.is_averaged else None),
            *self.extras,
            *([ranking_section(findings)] if self._chosen else []),
            Section(
                "The first-ranked model" if self._chosen else "The model", [*model_blocks(fitter), *typical, *checks]
            ),
            data_section(self.data, covariate_levels(fitter)),
        ]

    def _in_brief(self) -> list[Block]:
        findings, grid = self.findings, ranking_grid(self.findings, brief=True)
        shown = replace(grid, rows=grid.rows[: 1 + _BRIEF_RANKING])
        verdict = f"{ranking_sentences(findings)[0]} {verdict_on(findings.fitter.diagnosis_)}"
        effects = [] if findings.effects.empty else [effect_grid(findings.fitter, f"By {self._chosen}")]
        leads = [extra.blocks[0] for extra in self.extras]
        asked = [survival.survival_grid(findings)] if findings.asked_times else []
        return [*asked, shown, Text(verdict), *effects, *leads]

    def _in_full(self) -> list[Block]:
        findings = self.findings
        blocks: list[Block] = [survival.survival_grid(findings)] if findings.asked_times else []
        blocks += [survival.arms_grid(findings, name) for name in findings.arms]
        if self._chosen:
            blocks += [
                ranking_grid(findings),
                Text("\n".join(ranking_sentences(findings) + failure_sentences(findings))),
            ]
        about, estimates, diagnosis = model_blocks(findings.fitter)
        blocks += [about, estimates] + ([] if findings.effects.empty else [effect_grid(findings.fitter)])
        blocks += [Text(survival.typical_sentence(findings))] if findings.typical or findings.is_averaged else []
        return [*blocks, diagnosis, *(block for extra in self.extras for block in extra.blocks)]

    def terminal(self, brief: bool) -> tuple[list[Block], list[Block]]:
        findings, brief = self.findings, brief and self._chosen is not None
        results = [survival.median_sentence(findings)] + ([] if findings.typical else [survival.b10_sentence(findings)])
        first = [*opening(self.data, covariate_levels(findings.fitter), brief), Text("\n".join(results))]
        return first, self._in_brief() if brief else self._in_full()

    def document(self) -> dict[str, Any]:
        findings = self.findings
        document = model_keys(findings.fitter) | survival.survival_keys(findings)
        if findings.model:
            document["typical"] = findings.typical
        if findings.comparison is not None:
            document |= {"criterion": findings.criterion, "ranking": findings.comparison.table.reset_index()}
            document["averaging_weights"] = findings.comparison.averaging_weights.to_dict()
        return document | {key: value for extra in self.extras for key, value in extra.keys.items()}
