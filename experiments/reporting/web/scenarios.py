"""The report's table of one design, scenario by scenario."""

from typing import Any

from experiments.reporting import findings, scenarios, views
from loops import Result

_MOST_LINES = 6000  # of all designs together


def scenario_section(result: Result) -> dict[str, Any] | None:
    """The `headings`, and the `designs` to choose from, the most telling first."""
    problem, history = result.problem, result.history
    if problem.scenarios is None or not scenarios.varying(problem):
        return None
    words = {row: word.removesuffix(" design") for word, row in views.marked_rows(result).items()}
    for row in findings.misses(result):
        words.setdefault(row, "just missed")
    kinds = views.kinds_of_rows(result)
    for kind in ("front", "dominated", "single run", "result", "infeasible", "incomplete"):
        for row in kinds[kind].index if kind in kinds else ():
            words.setdefault(row, kind)
    if not (rows := list(map(int, words))[: max(_MOST_LINES // len(problem.scenarios), 1)]):
        return None
    tables = scenarios.scenario_texts(result, rows)
    designs = history.astype(object)[list(problem.space.names)]
    headings = list(tables[rows[0]])
    return {
        "headings": headings,
        "hasLimits": headings[-1] == "limits broken",
        "designs": [
            {
                "row": row,
                "title": f"Row {row}, {words[row]}: {findings.design_text(designs.loc[row])}",
                "lines": tables[row].to_numpy().tolist(),
            }
            for row in rows
        ],
    }
