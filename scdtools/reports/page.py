"""The report as one HTML page that needs no other file, and the summary that Jupyter shows."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from scdlib.model.scenarios import count_scenarios
from scdlib.model.solution import Solution
from scdtools.io.output import replacing
from scdtools.reports import summary
from scdtools.reports.comparison import Comparison
from scdtools.reports.outcomes import Event

MOST_SCENARIOS_SHOWN = 1 << 14  # merely displaying a solution must not start a long computation
TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("scdtools.reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals["summary"] = summary


def as_html(solution: Solution) -> str | None:
    count = count_scenarios(solution.instance, solution.policy.watched)
    if (count if solution.sample is None else len(solution.sample)) > MOST_SCENARIOS_SHOWN:
        return None
    return TEMPLATES.get_template("summary.html").render(solution=solution)


def write_page(
    solution: Solution, path: Path, notes: Sequence[str], comparison: Comparison | None
) -> None:
    from scdtools.reports import pictures

    instance, expected = solution.instance, solution.outcomes
    rows = min(pictures.MOST_LABELS, max(instance.lanes.shape))
    height = 5.4 if pictures.is_mapped(instance) else 1.6 + 0.19 * rows
    today = None if comparison is None else comparison.baseline.open
    groups = {"Likeliest scenarios": expected.likeliest}
    if len(expected.likeliest) > 1:
        groups["Costliest scenarios"] = expected.costliest
    page = TEMPLATES.get_template("report.html").render(
        solution=solution,
        network=_picture(partial(pictures.draw_network, baseline=today), solution, height),
        distribution=_picture(pictures.draw_costs, solution, 3.2),
        groups=[
            (summary.scenarios(title, events), [_plan(solution, event) for event in events])
            for title, events in groups.items()
        ],
        notes=notes,
        comparison=comparison,
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _plan(solution: Solution, event: Event) -> summary.Grid:
    plan = event.case.plan(solution)
    formats = {
        column.capitalize(): summary.AMOUNT if dtype.kind == "f" else summary.TEXT
        for column, dtype in plan.dtypes.items()
    }
    return summary.Grid(event.case.label, formats, list(plan.itertuples(index=False)))


def _picture(draw: Callable[[Any, Solution], None], solution: Solution, height: float) -> str:
    """An SVG image as a data address."""
    from matplotlib.figure import Figure

    figure, svg = Figure((9, height), layout="constrained"), io.BytesIO()
    draw(figure.add_subplot(), solution)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables still have the name
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
