"""Each part of a situation report: its estimate, section and findings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from firstwave.messages import warning
from firstwave.reporting.section import Section
from firstwave.reporting.wording import Grid, date_in_words, estimate_cell
from firstwave.results.result import contents_of
from firstwave.results.tables import stacked
from firstwave.surveillance.delays.api import delay as fit_delay
from firstwave.surveillance.delays.arguments import LagSource
from firstwave.surveillance.growth.api import growth_rows
from firstwave.surveillance.growth.methods.poisson_regression import fit_growth
from firstwave.surveillance.growth.plots import plot_growth
from firstwave.surveillance.growth.sentences import growth_sentence, trend_cell
from firstwave.surveillance.nowcast.api import nowcast
from firstwave.surveillance.nowcast.sentences import nowcast_sentence
from firstwave.surveillance.rt.api import rt
from firstwave.surveillance.rt.sentences import rt_cell, rt_sentence
from firstwave.surveillance.severity.api import cfr
from firstwave.surveillance.severity.sentences import severity_sentence
from firstwave.surveillance.situation.draft import Situation
from firstwave.surveillance.situation.plots import plot_curves
from firstwave.surveillance.situation.sentences import curve_sentence

_RECENT_DAYS = 14
_MOST_ROWS = 400


def add_curve(state: Situation) -> None:
    dated_by = (
        f"'{state.reader.record['date']}'"
        if state.reader.record["date"].casefold() != "date"
        else "date"
    )
    state.report.tables["cases"] = stacked(
        {name: {"date": x.dates, "cases": x.counts} for name, x in state.places.items()},
        state.incidence.by,
    )
    state.cells["Cases"] = {name: f"{np.nansum(x.counts):,.0f}" for name, x in state.places.items()}
    caption = f"Cases by {dated_by}."
    if any((daily.last > daily.first).any() for daily in state.places.values()):
        caption += " Counts that cover several days are shared among them."
    figure = plot_curves(state.places, "Cases a day")
    state.add(
        Section("curve", "Epidemic curve", caption, [figure]),
        curve_sentence(state.places, dated_by),
    )


def add_delays(state: Situation) -> None:
    roles, section = (
        state.roles,
        Section(
            "delays",
            "Delays",
            "Each is fitted to whole days, and corrected for long delays that have not had "
            "time to end.",
        ),
    )
    rows, sentences, parts = [], [], {}
    for column, event in (
        (roles.reported, "report"),
        (roles.deaths if roles.line_list else None, "death"),
    ):
        if column:
            with state.attempt(f"The delay to {event}"):
                found = fit_delay(
                    state.table,
                    from_=roles.date,
                    to=column,
                    family="gamma",
                    observed_until=state.until,
                    level=state.level,
                )
                # Most people do not die, so an empty date of death is no fault.
                contents_of(found).notices = [
                    x
                    for x in contents_of(found).notices
                    if event == "report" or "no date" not in x.text
                ]
                state.reader.notices += [
                    x
                    if x.topic in ("simulated", "left out", "stray dates")
                    else replace(x, text=f"Delay to {event}: {x.text}")
                    for x in contents_of(found).notices
                ]
                parts[event] = contents_of(found).main_table
                rows.append(
                    [
                        f"{roles.date} to {column}",
                        *(
                            estimate_cell(contents_of(found).main_table, x)
                            for x in ("mean", "sd", "quantile_95")
                        ),
                    ]
                )
                section.figures.append(found.plot())
                sentences.append(
                    f"From '{roles.date}' to '{column}' takes "
                    f"{estimate_cell(contents_of(found).main_table, 'mean')} days on average."
                )
                if event == "death" and not np.isnan(contents_of(found).main_table["upper"][0]):
                    state.death_delay = found
    if rows:
        state.report.tables["delays"] = stacked(parts, "to")
        section.grids.append(
            Grid(["Days from", "Mean", "Standard deviation", "95% are within"], rows)
        )
        state.add(section, *sentences)
    elif not roles.reported:
        state.report.left_out.append(
            "Delays: a line list with dates of onset and of report (--reported) would add them."
        )


def add_nowcast(state: Situation, lateness: Mapping[str, Any]) -> None:
    if not state.roles.reported and "delay" not in lateness:
        state.report.left_out.append(
            "The nowcast: dates of onset and of report would add it, or counts by onset with "
            "a known --delay."
        )
        if "onset" in state.reader.record["date"].casefold():
            state.reader.notices.append(
                warning(
                    "truncation",
                    "Recent onsets may not be reported yet, and nothing here allows for "
                    "that. A fall in the last days may not be real.",
                )
            )
        return
    with state.attempt("The nowcast"):
        found = nowcast(
            state.table,
            count=state.roles.count,
            **lateness,
            observed_until=state.until,
            seed=state.report.seed,
            **state.options,
        )
        state.seen = state.keep(found, "Nowcast")
        caption = (
            "Recent days look low because their cases are still being reported. Each day is "
            "scaled up by the share that should be known by now."
        )
        state.add(
            Section("nowcast", "Cases not yet reported", caption, [found.plot()]),
            nowcast_sentence(contents_of(found).main_table),
        )


def add_growth(state: Situation) -> None:
    rows, curves = {}, {}
    for name, daily in state.places.items():
        first, last = daily.first, daily.last
        counts, share, dates = (
            state.incidence.places[name]["count"].values,
            np.ones(len(last)),
            daily.dates[last],
        )
        if seen := state.seen.get(name):
            first = last = np.flatnonzero(seen["share_reported"] >= 0.5)
            counts, share, dates = (
                seen["reported"][last],
                seen["share_reported"][last],
                seen["date"][last],
            )
        recent = (last > last.max(initial=0) - _RECENT_DAYS) | (
            np.arange(len(last)) >= len(last) - 3
        )
        recent &= ~np.isnan(counts) & ((np.arange(len(last)) > 0) | (not state.reader.cumulative))
        if counts[recent].sum() >= 10 and recent.sum() >= 3 and (counts[recent] > 0).sum() >= 2:
            fit = fit_growth(
                first[recent], last[recent], counts[recent], share[recent], state.level
            )
            rows[name] = growth_rows(fit.rate, None, state.level)
            curves[name] = {
                "date": dates[recent],
                "count": counts[recent],
                "adjusted": (counts / share)[recent],
                "expected": fit.expected,
            }
            if fit.curved and len(state.places) <= 40:
                subject = f"Growth in {name}" if name else "Growth"
                text = (
                    f"{subject}: the counts bend away from one steady rate, which is only their "
                    "average."
                )
                state.reader.notices.append(warning("misfit", text))
    if not rows:
        state.report.left_out.append(
            f"Growth: under 10 cases in the last {_RECENT_DAYS} days that are mostly reported."
        )
        return
    state.report.tables["growth"] = stacked(rows, state.incidence.by)
    state.cells["Recent trend"] = {
        name: trend_cell(rows[name]) if name in rows else "too few cases" for name in state.places
    }
    span = " to ".join(date_in_words(next(iter(curves.values()))["date"][at]) for at in (0, -1))
    section = Section(
        "growth",
        "Recent growth",
        f"One steady rate over the last {_RECENT_DAYS} days that are mostly reported.",
        [plot_growth(curves)],
    )
    state.add(section, growth_sentence(rows, _RECENT_DAYS, len(state.places), span))


def add_rt(
    state: Situation, serial_interval: LagSource | None, lateness: Mapping[str, Any]
) -> None:
    if serial_interval is None:
        state.report.left_out.append(
            "The reproduction number: a serial interval would add it, as in "
            '--serial-interval "gamma(mean=5, sd=3)".'
        )
        return
    late = (
        {
            **lateness,
            "observed_until": state.until,
            "dated_by": "onset" if "delay" in lateness else None,
        }
        if state.seen
        else {}
    )
    with state.attempt("The reproduction number"):
        found = rt(
            state.table,
            serial_interval=serial_interval,
            count=state.roles.count,
            imported=state.roles.imported,
            overdispersion=True,
            seed=state.report.seed,
            **late,
            **state.options,
        )
        parts = state.keep(found, "Rt")
        state.cells["Latest reproduction number"] = {name: rt_cell(x) for name, x in parts.items()}
        assumed = (
            ""
            if state.roles.imported
            else " Every case is taken to have been infected locally; imported ones would "
            "make it too high."
        )
        state.add(
            Section(
                "rt",
                "Reproduction number",
                "For the week that ends on each date. Below the dashed line the outbreak "
                f"shrinks.{assumed}",
                [found.plot()],
            ),
            rt_sentence(parts) + assumed,
        )
        if not state.roles.imported:
            state.report.left_out.append(
                "Imported cases: a column for them (--imported) would keep them from raising "
                "the reproduction number."
            )


def add_severity(state: Situation, death_delay: LagSource | None) -> None:
    roles = state.roles
    if not roles.deaths:
        state.report.left_out.append(
            f"Severity: a column of {'dates of death' if roles.line_list else 'deaths'} "
            "(--deaths) would add it."
        )
        return
    lag = state.death_delay if death_delay is None else death_delay
    with state.attempt("Severity"):
        found = cfr(
            state.table,
            cases=str(roles.count or roles.date),
            deaths=roles.deaths,
            delay=lag,
            observed_until=state.until if roles.line_list else None,
            **state.options,
        )
        contents_of(found).notices = [
            replace(x, text=x.text.replace("--delay", "--death-delay"))
            for x in contents_of(found).notices
        ]
        parts = state.keep(found, "Severity")
        kind = "naive" if lag is None else "adjusted"
        state.cells[f"Fatality risk, {kind}"] = {
            name: estimate_cell(x, kind, 100, "%") for name, x in parts.items()
        }
        state.add(
            Section("severity", "Severity", "The share of known cases who die.", [found.plot()]),
            severity_sentence(list(parts.values())[-1]),
        )


def add_places(state: Situation) -> None:
    if len(state.places) > 1:
        names = sorted(state.places, key=lambda name: -np.nansum(state.places[name].counts))[
            :_MOST_ROWS
        ]
        rows = [[name, *(cells.get(name, "–") for cells in state.cells.values())] for name in names]
        state.report.sections.insert(
            0,
            Section(
                "places",
                "By place",
                grids=[Grid([str(state.incidence.by), *state.cells], rows)],
            ),
        )
