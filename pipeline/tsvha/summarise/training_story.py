"""How a trained combiner fared, in words: the same for the terminal, the report and MLflow."""

from tsvha.summarise.results import Results, Row, thompson_row
from tsvha.wording import amount, interval, listed
from tsvha_core import verdicts


def training_story(results: Results, title: str) -> str:
    """Empty unless the study judges a training."""
    rows = results.rows_of(title) if results.record.info.get("judges_training") else []
    learned = next((row for row in rows if row["combiner"] == "learned"), None)
    if not learned or len(rows) < 2:
        return ""
    metric, rivals = results.ranked_by(title), [row for row in rows if row is not learned]
    own, level = results.cell(learned["cell"]).of(metric), verdicts.joint_level(len(rivals))
    gains = {
        row["label"]: metric.excess(results.cell(row["cell"]).of(metric), own, level)
        for row in rivals
    }
    if better := [label for label, gain in gains.items() if gain.high < 0]:
        verdict = f"The learned combiner lost: it is clearly worse than {listed(better)}."
    elif close := [label for label, gain in gains.items() if not gain.low > 0]:
        verdict = f"The learned combiner did not win: it cannot be told from {listed(close)}."
    else:
        verdict = f"The learned combiner won: it clearly beats all {len(rivals)} rivals."
    if failed := results.failed_on(title):
        verdict += f" That leaves out {listed(failed)}, whose runs failed."

    def gain_over(row: Row) -> str:
        value, low, high = gains[row["label"]]
        ends = interval(low, high, metric.is_rate)
        return f"{amount(value, metric.is_rate)}{f' ({ends})' * bool(ends)} over {row['label']}"

    compared = {row["cell"]: row for row in (rivals[0], thompson_row(rivals)) if row}
    return (
        f"{verdict} In {metric.label} it gains {listed(map(gain_over, compared.values()))}. "
        "The intervals hold together at 95%."
    )
