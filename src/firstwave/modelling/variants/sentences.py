"""Variants in words: their tests as sentences, and their estimates as cells of tables."""

import math
from collections.abc import Iterator

from firstwave.arrays import Columns
from firstwave.messages import figure, plural
from firstwave.modelling.scenarios.sentences import MOST_COLUMNS, outcome_in_words, outcome_title
from firstwave.modelling.variants.analysis import VariantAnalysis
from firstwave.modelling.variants.refits import Refit
from firstwave.modelling.variants.tables import shared_quantities
from firstwave.reporting.wording import Grid, estimate


def likelihood_ratio_findings(table: Columns) -> Iterator[str]:
    for row, name in enumerate(table["variant"]):
        p_value = table["p_value"][row]
        if math.isnan(p_value):
            continue
        if p_value >= 0.05:
            verdict = "the data do not show that the larger model is needed"
        elif table["main_log_likelihood"][row] > table["log_likelihood"][row]:
            verdict = "the main model fits clearly better"
        else:
            verdict = "the variant fits clearly better"
        details = [
            f"likelihood-ratio statistic {figure(max(table['statistic'][row], 0))}",
            f"{plural(table['degrees_of_freedom'][row], 'degree')} of freedom",
            "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}",
        ]
        if table["approximate"][row]:
            details.append("approximate")
        yield f"Variant {name} against the main model: {verdict} ({', '.join(details)})."


def variant_grids(analysis: VariantAnalysis) -> list[Grid]:
    """Variants down the side, and a few quantities across each table."""
    columns: list[tuple[str, dict[str, str]]] = [
        (title, {name: estimate(rows, row) for row, name in enumerate(rows["variant"])})
        for title, rows in shared_quantities(analysis.model, analysis.tables)
        if "kind" in rows
    ]
    measured: dict[str, dict[str, str]] = {}
    for refit in analysis.refits:
        for outcome in refit.outcomes:
            if outcome.is_possible:
                cell = outcome_in_words(refit.estimates.model, outcome, analysis.main.level)
                measured.setdefault(outcome_title(analysis.model, outcome), {})[refit.name] = cell
    columns += measured.items()
    return [
        _grid(analysis.refits, columns[first : first + MOST_COLUMNS])
        for first in range(0, len(columns), MOST_COLUMNS)
    ]


def _grid(refits: list[Refit], columns: list[tuple[str, dict[str, str]]]) -> Grid:
    rows = []
    for refit in refits:
        heading = refit.name if refit.converged else f"{refit.name} (did not converge)"
        rows.append([heading, *(cells.get(refit.name, "–") for _, cells in columns)])
    return Grid(["Variant", *(title for title, _ in columns)], rows)
