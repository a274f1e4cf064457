"""The report as a workbook, whose numbers are numbers."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from scdlib.model.solution import Solution
from scdtools.files.workbook import write_workbook
from scdtools.reports import summary
from scdtools.reports.comparison import CHANGE, SHARE_OF_CHANGE, Comparison

EXCEL_FORMATS = {summary.AMOUNT: "#,##0.00", summary.SHARE: "0.00%"}
EXCEL_FORMATS |= {CHANGE: "+#,##0.00;-#,##0.00;0.00", SHARE_OF_CHANGE: "+0.0%;-0.0%;0.0%"}


def write_sheets(
    solution: Solution, path: Path, notes: Sequence[str], comparison: Comparison | None
) -> None:
    expected = solution.outcomes
    grids = [summary.costs(solution), summary.facilities(solution), summary.consumers(solution)]
    grids.append(summary.scenarios("Likeliest scenarios", expected.likeliest))
    grids.append(summary.scenarios("Costliest scenarios", expected.costliest))
    lines = [summary.decision(solution), *summary.rules(solution)]
    lines += [f"Expected cost: {solution.cost:,.2f}", summary.taint(solution)]
    lines.append(summary.status(solution))
    if comparison is not None:
        grids, lines = [comparison.grid(), *grids], lines + comparison.lines()

    frames = {"Summary": pd.DataFrame({"Decision": lines})}
    frames |= {grid.title: pd.DataFrame(grid.rows, columns=list(grid.formats)) for grid in grids}
    cases = dict.fromkeys(event.case for event in expected.likeliest + expected.costliest)
    plans = [case.plan(solution).assign(scenario=case.label) for case in cases]
    frames["Plans"] = pd.concat(plans).set_index("scenario").reset_index()
    percentiles = [(level / 100, expected.quantile(level / 100)) for level in range(1, 100)]
    frames["Cost distribution"] = pd.DataFrame(percentiles, columns=["Percentile", "Total cost"])
    if notes:
        frames["Notes"] = pd.DataFrame({"How the input was read": notes})

    forms = {column: form for grid in grids for column, form in grid.formats.items() if form}
    forms |= dict.fromkeys(frames["Plans"].select_dtypes(float), summary.AMOUNT)
    forms["Percentile"] = summary.SHARE
    write_workbook(path, frames, "report", formats={c: EXCEL_FORMATS[f] for c, f in forms.items()})
