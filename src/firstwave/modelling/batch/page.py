"""The index of a batch: its units, ranked by their reproduction number."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, concatenated
from firstwave.messages import listing, plural
from firstwave.modelling.batch.unit_fit import UnitResult
from firstwave.reporting.canvas import forest, name_rows, panels
from firstwave.reporting.section import Section
from firstwave.reporting.style import BLUE, ORANGE
from firstwave.reporting.wording import Grid, chance, date_in_words, estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_MOST_DRAWN, _LIKELY = 30, 0.9
_BRIEFLY = {
    "overdispersion": "noisier than the likelihood allows",
    "misfit": "runs above or below the data",
    "prediction": "predicts later data badly",
    "later rows": "cannot predict later data",
    "not separated": "unknowns not separated",
    "uninformed": "an unknown rests on its prior",
    "bound": "piled at a prior's bound",
    "conflict": "data and prior disagree",
    "limit": "model cannot run nearby",
    "cumulative": "counts may be cumulative",
}


def _ranked(results: Mapping[str, UnitResult]) -> dict[str, Columns]:
    tables = {
        unit: result.tables["reproduction"]
        for unit, result in results.items()
        if "reproduction" in result.tables
    }
    return dict(
        sorted(tables.items(), key=lambda pair: -np.nan_to_num(pair[1]["median"][0], nan=-1))
    )


def batch_findings(results: Mapping[str, UnitResult]) -> list[str]:
    ranked = _ranked(results)
    fitted = sum(not result.failure for result in results.values())
    warned = sum(bool(result.warnings) for result in results.values())
    sentences = [
        f"Fitted {fitted:,} of {plural(len(results), 'unit')}, {warned:,} of them with warnings."
    ]
    if ranked:
        chances = np.array([table["probability_above_1"][0] for table in ranked.values()])
        above, below = (chances >= _LIKELY).sum(), (chances <= 1 - _LIKELY).sum()
        sentences.append(
            f"With a probability of {_LIKELY:.0%} or more, the outbreak is growing in "
            f"{plural(above, 'unit')} and shrinking in {below:,}. In "
            f"{len(chances) - above - below:,} it is unclear."
        )
        highest = [f"{unit}, at {estimate(table, 0)}" for unit, table in list(ranked.items())[:3]]
        sentences.append(f"R is highest in {listing(highest)}.")
    return sentences


def batch_sections(results: Mapping[str, UnitResult], by: str, level: float) -> list[Section]:
    ranked = _ranked(results)
    rows = []
    fitted = [unit for unit, result in results.items() if not result.failure]
    for unit in dict.fromkeys([*ranked, *fitted]):
        warnings = "; ".join(
            dict.fromkeys(
                _BRIEFLY.get(notice.topic, notice.text) for notice in results[unit].warnings
            )
        )
        cells = ["–"] * 3
        table = ranked.get(unit)
        if table and not np.isnan(table["probability_above_1"][0]):
            cells = [
                estimate(table, 0),
                chance(table["probability_above_1"][0]),
                date_in_words(table["date"][0]),
            ]
        rows.append([unit, *cells, warnings])
    caption = (
        "Each unit is fitted alone, so of many the highest are partly so by chance. "
        "warnings.csv has each warning in full."
    )
    grid = Grid([by, "R", "Chance above 1", "On", "Warnings"], rows)
    sections = [
        Section(
            "units",
            "Ranked by reproduction number",
            caption,
            [_plot(ranked, level)] if ranked else [],
            [grid],
        )
    ]
    if failures := [[unit, result.failure] for unit, result in results.items() if result.failure]:
        sections.append(Section("failures", "Not fitted", grids=[Grid([by, "Cause"], failures)]))
    return sections


def _plot(ranked: Mapping[str, Columns], level: float) -> Figure:
    names = list(ranked)[:_MOST_DRAWN]
    table = concatenated([ranked[name] for name in names])
    with panels(1, 1, 0.9 + 0.2 * len(names)) as (figure, (axes,)):
        forest(
            axes, np.arange(len(names)), table["median"], table["lower"], table["upper"], color=BLUE
        )
        axes.axvline(1, color=ORANGE, linewidth=1, linestyle="--")
        axes.locator_params("x", steps=[1, 2, 2.5, 5, 10])  # These all put a tick at 1.
        name_rows(axes, names)
        title = f"R, with its {100 * level:g}% interval"
        if len(ranked) > len(names):
            title += f": the highest {len(names)}"
        axes.set_xlabel(title)
    return figure
