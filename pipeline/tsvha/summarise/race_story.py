"""A race's outcome in words: the same for the terminal, the report and MLflow."""

from tsvha.summarise.results import Results, Row, thompson_row
from tsvha.tuning.outcome import Ending, Fate, Outcome
from tsvha.wording import amount, counted, interval, listed, percent

OTHER_ROWS = (
    "Only the chosen policy's figures come from fresh runs. The others' include the runs that put "
    "them out, and differ in number, so they are no ranking."
)


def race_story(results: Results, title: str) -> list[str]:
    """Its sentences, in a few groups. Empty if the problem has no race that ended."""
    outcome, rows = results.races.get(title), results.rows_of(title)
    if not outcome:
        return []
    spent, whole = sum(row["runs"] for row in rows), len(outcome.places) * outcome.rule.ceiling
    share = f"{spent / whole:.0%}" if spent >= whole / 100 else "under 1%"
    cost = f"It took {counted(spent, 'run')}, {share} of the full grid's."
    if outcome.chosen is None:
        return [_no_choice(results, outcome), cost]
    chosen = [row for row in rows if row["chosen"]]
    figures = [_fresh_figures(results, outcome, row, thompson_row(rows)) for row in chosen]
    name = results.record.cells[outcome.chosen]["label"]
    return [" ".join([f"{name} is chosen.", *figures]), f"{_ending(results, outcome)} {cost}"]


def _fresh_figures(results: Results, outcome: Outcome, row: Row, thompson: Row | None) -> str:
    metric = outcome.rule.metric

    def said(value: float, low: float, high: float) -> str:
        return f"{amount(value, metric.is_rate)} ({interval(low, high, metric.is_rate)})"

    own = said(*(row[name] for name in metric.columns))
    text = f"On {counted(row['fresh_runs'], 'fresh run')}, its {metric.label} is {own}"
    if thompson is None or thompson is row:
        return text + "."
    gain, *ends = (-metric.sign * each for each in results.minus(row, thompson, metric))
    return f"{text}, and its gain over {thompson['label']} is {said(gain, *sorted(ends))}."


def _ending(results: Results, outcome: Outcome) -> str:
    rule, metric, after = outcome.rule, outcome.rule.metric, counted(outcome.race_runs, "run")
    if outcome.ending == Ending.ONE_LEFT:
        why = "worse" if rule.max_locked_rate is None else "worse, or to lock too often,"
        if len(outcome.places) == 1:
            return "It had no rival."
        return f"Every other policy was shown to be {why} within {after}."
    parts = []
    if close := _named(results, outcome, Fate.CLOSE):
        parts.append(f"{close} could not be told from it.")
    if passed_over := _passed_over(results, outcome):
        parts.append(
            f"{passed_over} had a {metric.better}er mean, but can lock onto a wrong arm, and "
            f"{after} are too few to rule out rare bad ones that would undo that lead."
        )
    if uncleared := _named(results, outcome, Fate.UNCLEARED):
        parts.append(f"{uncleared} could not be shown to meet {_limit(outcome)}.")
    tolerance = f"{100 * rule.tolerance:g}%"
    if outcome.ending == Ending.TOLERANCE:
        ending = f"The race ended after {after}, with no policy better by more than {tolerance}."
    else:
        ending = (
            f"The race hit its ceiling undecided, after {after}: the best {metric.label} may be "
            f"up to {amount(outcome.shortfall, metric.is_rate)} {metric.better}er, which is over "
            f"the tolerance of {tolerance}. Raise runs to go on."
        )
    return " ".join([ending, *parts])


def _passed_over(results: Results, outcome: Outcome) -> str:
    """Only the charge for unseen locked runs puts a better mean behind a worse one."""
    ahead = (p.cell for p in outcome.places if p.fate == Fate.CLOSE and p.evidence.value < 0)
    return listed(results.record.cells[cell]["label"] for cell in ahead)


def _no_choice(results: Results, outcome: Outcome) -> str:
    if outcome.ending == Ending.ALL_LOCK:
        return f"No policy is chosen: each was shown to exceed {_limit(outcome)}."
    return (
        f"No policy is chosen: in {counted(outcome.race_runs, 'run')}, none was shown to meet "
        f"{_limit(outcome)}. {_named(results, outcome, Fate.UNCLEARED)} may yet, with more runs."
    )


def _limit(outcome: Outcome) -> str:
    return f"the limit of {percent(outcome.rule.max_locked_rate)} on locked runs"


def _named(results: Results, outcome: Outcome, fate: Fate) -> str:
    cells = results.record.cells
    return listed(cells[place.cell]["label"] for place in outcome.places if place.fate == fate)
