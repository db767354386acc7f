"""Say whether a rerun gave the same numbers, and if not, what else had changed."""

from tsvha import terminal
from tsvha.summarise.results import Results

_MOST_LISTED = 20


def compare_runs(original: Results, again: Results) -> tuple[bool, str]:
    name = original.record.id
    if not original.rows:
        return True, f"Study {name} finished no cell, so there is nothing to compare."
    differing = [
        row
        for row in original.rows
        if original.cell(row["cell"]).digest != again.cell(row["cell"]).digest
    ]
    cells = terminal.counted(len(original.rows), "finished cell")
    if not differing:
        return True, f"Identical to study {name}: every run, at every checkpoint, in its {cells}."
    lines = [f"Different from study {name} in {len(differing):,} of its {cells}:"]
    lines += [
        f"  {row['label']} ({row['problem']}): mean regret {row['regret_mean']:.6g}, "
        f"now {again.rows[row['cell']]['regret_mean']:.6g}"
        for row in differing[:_MOST_LISTED]
    ]
    before, after = (_versions(results) for results in (original, again))
    lines += [
        f"{key} was {value}, and is now {after.get(key)}."
        for key, value in before.items()
        if value != after.get(key)
    ]
    return False, "\n".join(lines)


def _versions(results: Results) -> dict[str, str]:
    source = results.record.info["provenance"]
    return {key: source[key] for key in ("version", "core_hash", "python")} | source["libraries"]
