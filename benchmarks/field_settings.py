"""The best setting of each tuned policy, as lines for conf/experiment/field.yaml.

tsvha experiment=field_tuning output=tuning
python -m benchmarks.field_settings tuning/summary.csv
"""

import csv
import sys
from pathlib import Path

from tsvha.config.groups import ConfigFolders
from tsvha.plan.planner import plan_study
from tsvha.report.standings import VALUE_COLUMNS


def main(summary: Path) -> None:
    with summary.open(newline="", encoding="utf-8-sig") as file:
        rows = {int(row["cell"]): row for row in csv.DictReader(file)}
    study, _ = plan_study(["experiment=field_tuning"], ConfigFolders(), multirun=False)
    (tuning,) = study.experiments
    for name, cells in tuning.cells.items():
        column = VALUE_COLUMNS[tuning.definition.problems[name].rank_by]
        tried = [rows[cell.index] for cell in cells.values()]
        print(f"{name}:")
        for policy in dict.fromkeys(row["policy"] for row in tried):
            own = [row for row in tried if row["policy"] == policy]
            best = min(own, key=lambda row: float(row[column]))
            combiner = f" combiner={best['combiner']}" if best["combiner"] else ""
            print(f"  - policy={policy}{combiner} {best['parameters']}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
