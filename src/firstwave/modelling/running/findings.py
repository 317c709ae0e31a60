"""The opening sentences of a model's report."""

import numpy as np

from firstwave.messages import plural
from firstwave.modelling.curves.tables import spans
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.modelling.fitting.plots import steady_names
from firstwave.modelling.labels import label, series_title, title_of
from firstwave.modelling.running.analyses import Analyses
from firstwave.modelling.running.sentences import answer_findings
from firstwave.reporting.wording import chance, day_in_words, estimate, span_in_words
from firstwave.summary import summarise

_MOST_OUTPUTS = 4
_NEARLY_ONE = 0.005


def findings(answers: Analyses) -> list[str]:
    evidence = answers.evidence
    # A file that names its measures has said what matters.
    outputs = [] if evidence.model.measures else _outputs(evidence)
    return [*_transmission(evidence), *outputs, *answer_findings(answers), *_agreement(evidence)]


def _transmission(evidence: ModelEstimates) -> list[str]:
    model, effective = evidence.model, evidence.course.effective
    if effective is None or np.isnan(effective).any():
        return []
    daily, calendar = evidence.tables["reproduction_by_day"], model.calendar
    last = evidence.data.fitted_days - 1 if evidence.posterior else model.days - 1
    name, days = next(iter(spans(model).items()))
    when = "At the start"
    if model.periods:
        when = (
            f"In the first period ({title_of(model, name)}, "
            f"{span_in_words(calendar, days[0], days[-1])})"
        )
    first = (
        estimate(evidence.tables["reproduction"], len(spans(model)))
        if model.periods
        else estimate(daily, 0)
    )
    below = float((effective[last] < 1).mean())
    verdict = "shrinking" if below > 0.95 else "growing" if below < 0.05 else ""
    trend = (
        f"so the outbreak was {verdict}"
        if verdict
        else "so it is unclear whether the outbreak was growing"
    )
    if abs(daily["median"][last] - 1) < _NEARLY_ONE and verdict:
        verdict, trend = "", "so the outbreak was about steady"
    odds = (
        f" (the probability that the number was below 1 is {chance(below)})"
        if effective.shape[1] > 1
        else ""
    )
    sentences = [
        f"{when}, each case infected on average {first} others. This is the reproduction number.",
        f"On {day_in_words(calendar, last)}, the last day "
        f"{'fitted' if evidence.posterior else 'modelled'}, "
        f"it was {estimate(daily, last)}, {trend}{odds}.",
    ]
    above = np.flatnonzero(daily["median"][: last + 1] >= 1)
    if len(above) and above[-1] < last and verdict:
        day = int(above[-1]) + 1
        by_design = any(period.first == day for period in model.periods) and not model.walks
        caveat = (
            " That date is assumed, not estimated: it is where the model lets a new period begin."
        )
        sentences.append(
            "Its central estimate has been below 1 since "
            f"{day_in_words(calendar, day)}.{caveat * by_design}"
        )
    return sentences


def _outputs(evidence: ModelEstimates) -> list[str]:
    model, steady = evidence.model, steady_names(evidence)
    sentences = []
    for name in [
        name for name in model.outputs if name not in steady and name in evidence.course.quantities
    ][:_MOST_OUTPUTS]:
        values, title = evidence.course.quantities[name], label(model, name) or name
        if not np.isfinite(values).all():
            continue
        peak_day = int(np.median(values.argmax(axis=0)))
        both = summarise(np.array([values.max(axis=0), values[-1]]), evidence.level)
        end = f"{estimate(both, 1)} on {day_in_words(model.calendar, model.days - 1)}"
        if 0 < peak_day < model.days - 1 and both["median"][0] > 1.01 * both["median"][1]:
            end = (
                f"a peak of {estimate(both, 0)} around {day_in_words(model.calendar, peak_day)}, "
                f"and {end}"
            )
        projected = evidence.posterior and evidence.data.fitted_days < model.days
        sentences.append(
            f"{title}: {end}{', if nothing changes after the fitted data' if projected else ''}."
        )
    return sentences


def _agreement(evidence: ModelEstimates) -> list[str]:
    sentences = []
    for prediction in evidence.predictions[:6]:
        rows, inside = prediction.rows, prediction.covered(evidence.level)
        title = series_title(evidence.model, rows.series.name)
        text = (
            f"{title}: the model's {100 * evidence.level:g}% ranges hold "
            f"{inside[rows.fitted].sum()} of "
            f"{plural(int(rows.fitted.sum()), 'count')}"
            f"{' that it was fitted to' if evidence.posterior else ''}"
        )
        if rows.held_out.any():
            text += (
                f", and {inside[rows.held_out].sum()} of the {rows.held_out.sum()} held out to "
                "test it"
            )
        sentences.append(f"{text}.")
    return sentences
