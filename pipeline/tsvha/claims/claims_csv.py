"""claims.csv: a row for each comparison. docs/reference/outputs.md describes the columns."""

from pathlib import Path
from typing import Any

from tsvha.claims.judging import Claim, Comparison
from tsvha.summarise.csv_file import write_csv

COLUMNS = (
    "experiment",
    "claim",
    "problem",
    "policy",
    "expect",
    "against",
    "statistic",
    "verdict",
    "effect",
    "effect_low",
    "effect_high",
    "effect_kind",
    "level",
    "policy_value",
    "against_value",
    "runs",
    "margin",
    "from_step",
    "crossing_step",
    "reason",
    "claim_verdict",
    "statement",
)


def write_claims(file: Path, claims: list[Claim]) -> None:
    write_csv(file, COLUMNS, (row for claim in claims for row in _rows(claim)))


def effect_kind(comparison: Comparison) -> str:
    if comparison.rule.expect == "close":
        return "share_of_gap"
    return "ratio" if comparison.rule.is_spread else "difference"


def _rows(claim: Claim) -> list[dict[str, Any]]:
    shared = {
        "claim": claim.name,
        "level": claim.level,
        "claim_verdict": claim.verdict.value,
        "statement": claim.statement,
    }
    return [
        {
            **vars(each),
            **shared,
            "experiment": each.experiment.name,
            "problem": each.title,
            "expect": each.rule.expect,
            "statistic": each.rule.statistic,
            "margin": each.rule.margin,
            "verdict": each.verdict.value,
            "effect": each.effect.value,
            "effect_low": each.effect.low,
            "effect_high": each.effect.high,
            "effect_kind": effect_kind(each),
        }
        for each in claim.comparisons
    ]
