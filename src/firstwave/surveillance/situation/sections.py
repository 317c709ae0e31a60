"""The sections of a situation report on what has happened: curve, delays, nowcast and severity."""

from dataclasses import replace

import numpy as np

from firstwave.distributions.lags import as_delay
from firstwave.messages import InputError, plural, warning
from firstwave.reporting.section import Headline, Section
from firstwave.reporting.wording import Grid, date_in_words, estimate_cell
from firstwave.results.tables import stacked
from firstwave.seeds import stream
from firstwave.surveillance.delays.arguments import LagSource
from firstwave.surveillance.delays.fits import fit_sample
from firstwave.surveillance.delays.pairs import sample_between
from firstwave.surveillance.delays.plots import plot_delay
from firstwave.surveillance.diseases.supply import Supply
from firstwave.surveillance.nowcast.api import nowcast_by_place
from firstwave.surveillance.nowcast.notices import flag_notes
from firstwave.surveillance.nowcast.pending import pending_of
from firstwave.surveillance.nowcast.plots import plot_nowcast
from firstwave.surveillance.nowcast.sentences import nowcast_sentence
from firstwave.surveillance.severity.notices import onset_delay_warning
from firstwave.surveillance.severity.plots import plot_cfr
from firstwave.surveillance.severity.risks import risks_of
from firstwave.surveillance.severity.sentences import severity_sentence
from firstwave.surveillance.situation.draft import Draft
from firstwave.surveillance.situation.headlines import severity_headline
from firstwave.surveillance.situation.plots import plot_curves
from firstwave.surveillance.situation.sentences import curve_sentence, date_in_plain_words
from firstwave.tables.cases.record import CaseRecord

# Leaving out more delays below zero than this would make the rest look too long.
_MOST_NEGATIVE = 0.1


def add_curve(draft: Draft) -> None:
    record = draft.record.with_all_cases()
    places = _to_last_case(record).daily("count")
    dated_by = date_in_plain_words(record)
    curves = {name: {"date": x.dates, "cases": x.counts} for name, x in places.items()}
    for name, daily in places.items():
        own = Headline(
            "Cases", f"{record.total(name):,.0f}", f"to {date_in_words(daily.dates[-1])}"
        )
        draft.place_headlines[name] = {"cases": own}
    draft.contents.tables["cases"] = stacked(curves, record.roles.by)
    draft.by_place["Cases"] = {name: f"{record.total(name):,.0f}" for name in places}
    caption = f"Cases by {dated_by}."
    if any((daily.last > daily.first).any() for daily in places.values()):
        caption += " Counts that cover several days are shared among them."
    section = Section("curve", "Epidemic curve", caption, [plot_curves(places, "Cases a day")])
    draft.add(section, curve_sentence(record, places, dated_by))
    last = date_in_words(max(daily.dates[-1] for daily in places.values()))
    detail = f"in {len(places):,} places, to {last}" if len(places) > 1 else f"to {last}"
    draft.headlines["cases"] = Headline("Cases", f"{sum(map(record.total, places)):,.0f}", detail)


def _to_last_case(record: CaseRecord) -> CaseRecord:
    """A tally goes on to the last report, but its curve ends with the last case."""
    if not record.roles.reported:
        return record
    counts = {name: curves["count"] for name, curves in record.places.items()}
    last = max(rows.last[rows.values > 0].max(initial=rows.last[0]) for rows in counts.values())
    places = {name: {"count": rows.take(rows.last <= last)} for name, rows in counts.items()}
    return replace(record, places=places)


def add_delays(draft: Draft) -> None:
    record, roles, events = draft.record, draft.record.roles, draft.record.events
    caption = (
        "Each is fitted to whole days, and corrected for long delays that have not had time to end."
    )
    section, rows, sentences, tables = Section("delays", "Delays", caption), [], [], {}
    ends = {"report": events.reported, "death": events.deaths} if events else {}
    last = max((days.last for days in ends.values() if days), default=0)
    start = "onset" if record.by_onset else "a case's date"
    for event, days in ends.items():
        if not (events and days and days.known.any()):
            continue
        with draft.attempt(f"The delay to {event}"):
            observed = replace(
                days, last=days.last if event == "report" else max(last, events.days.last)
            )
            title = f"Days from {start} to {event}"
            sample = sample_between(record.table, events.days, observed, title, truncated=True)
            timed = events.timed if event == "report" else sample.usable
            sample = replace(
                sample,
                pairs=replace(sample.pairs, weight=events.weights),
                usable=sample.usable & timed & (events.weights > 0),
            )
            if (sample.pairs.negative & sample.usable).sum() > _MOST_NEGATIVE * sample.usable.sum():
                raise InputError(f"in many rows it came before the date in '{roles.date}'")
            fits = fit_sample(sample, None, "gamma", 0.0, draft.level, advise=False)
            draft.tell(f"Delay to {event}", fits.notices)
            summary = tables[event] = fits.summaries[""]
            cells = [estimate_cell(summary, name) for name in ("mean", "sd", "quantile_95")]
            rows.append([f"{start.capitalize()} to {event}", *cells])
            section.figures.append(plot_delay(fits.by_group, title))
            if np.isnan(summary["upper"][0]):
                sentences.append(f"It is too soon to say how long it takes to {event}.")
                continue
            sentences.append(f"From {start} to {event} takes {cells[0]} days on average.")
            if event == "death":
                draft.death_delay = as_delay(fits.as_lag())
    if rows:
        draft.contents.tables["delays"] = stacked(tables, "to")
        headings = ["Days from", "Mean", "Standard deviation", "95% are within"]
        section.grids.append(Grid(headings, rows))
        draft.add(section, *sentences)
    elif not roles.reported:
        draft.leave_out(
            "Delays", "a line list with dates of onset and of report (--reported) would add them."
        )


def add_nowcast(draft: Draft, delay: LagSource | None, until: object, recent: int | None) -> None:
    record = draft.record.without_backlog()
    if not record.roles.reported and delay is None:
        reason = (
            "dates of onset and of report would add it, or counts by onset with a known --delay."
        )
        draft.leave_out("The nowcast", reason)
    else:
        with draft.attempt("The nowcast"):
            rng = stream(draft.contents.seed, "nowcast")
            pending = pending_of(record, delay, until, recent, rng)
            draft.nowcasts, tables = nowcast_by_place(pending, draft.level, rng)
            draft.pending = pending
            draft.contents.tables |= tables
            flags = flag_notes(
                next(iter(draft.nowcasts.values())), pending.step, borrows=pending.borrows
            )
            draft.tell("Nowcast", [*pending.notices, *flags])
            caption = (
                "Recent days look low because their cases are still being reported. What is still "
                "to come is estimated from the delays so far."
            )
            figure = plot_nowcast(draft.nowcasts)
            section = Section("nowcast", "Cases not yet reported", caption, [figure])
            draft.add(section, nowcast_sentence(tables["nowcast"]))
    if draft.onsets_are_incomplete:
        text = (
            "Recent onsets may not be reported yet, and nothing here allows for that. A fall in "
            "the last days may not be real."
        )
        draft.notices.append(warning("truncation", text))


def add_severity(draft: Draft, given: LagSource | None, supply: Supply) -> None:
    record = draft.record.with_all_cases()
    if not record.roles.deaths:
        kind = "outcomes or dates of death" if record.roles.shape == "line list" else "deaths"
        draft.leave_out("Severity", f"a column of {kind} (--deaths) would add it.")
        return
    # The table's own delay is closer to this outbreak than a published one.
    delay = draft.death_delay if given is None else None
    if delay is None and (stated := supply.lag("death_delay", given, "--death-delay")):
        delay = as_delay(stated)
        if given is None and not record.by_onset:
            draft.tell("Severity", [onset_delay_warning("--death-delay")])
    risks = risks_of(record, list(record.places), delay, draft.level, "--death-delay")
    draft.tell("Severity", risks.notices)
    draft.contents.tables |= risks.tables(record.roles.by)
    kind = "naive" if delay is None else "adjusted"
    draft.by_place[f"Fatality risk, {kind}"] = {
        name: estimate_cell(rows, kind, 100, "%") for name, rows in risks.latest.items()
    }
    figure = plot_cfr(risks.latest, risks.by_day, None)
    section = Section("severity", "Severity", "The share of known cases who die.", [figure])
    sentence = severity_sentence(list(risks.latest.values())[-1])
    silent = [
        name for name, curves in record.places.items() if np.isnan(curves["deaths"].values).all()
    ]
    if len(silent) == len(record.places):
        sentence = f"The column '{record.roles.deaths}' is empty, so severity is not known."
    elif silent:
        sentence += f" Nor are those of {plural(len(silent), 'place')} with no count of deaths."
    draft.add(section, sentence)
    for name in record.places:
        draft.place_headlines[name]["severity"] = severity_headline(risks.latest[name])
    if len(silent) < len(record.places):
        draft.headlines["severity"] = severity_headline(list(risks.latest.values())[-1])
