"""Warnings that a variant has and the main model has not."""

from collections.abc import Sequence
from dataclasses import replace

from firstwave.messages import Notice, listing, note
from firstwave.model.model import Model
from firstwave.modelling.scenarios.notices import outcome_warnings
from firstwave.modelling.variants.refits import Refit


def variant_notices(refits: Sequence[Refit]) -> list[Notice]:
    """One for each topic, since most recur in variant after variant."""
    main, *others = refits
    by_topic: dict[str, dict[str, Notice]] = {}
    for refit in others:
        for notice in refit.estimates.notices:
            if (
                notice.level == "warning"
                and notice.topic not in ("model", "simulated", "priors")
                and notice not in main.estimates.notices
            ):
                by_topic.setdefault(notice.topic, {}).setdefault(refit.name, notice)
    shared = {notice.topic for notice in main.estimates.notices} - {"convergence"}
    notices = []
    for topic, by_variant in by_topic.items():
        (name, first), *rest = by_variant.items()
        likewise = f" Likewise {listing((name for name, _ in rest), most=20)}." if rest else ""
        text = f"Variant {name}: {first.text}{likewise}"
        notices.append(note("variants", text) if topic in shared else replace(first, text=text))
    return notices


def variant_outcome_warnings(model: Model, refits: Sequence[Refit]) -> list[Notice]:
    """Those of each variant whose measures have more of them than the main model's."""
    main, *others = refits
    of_main = outcome_warnings(model, [("the main model", outcome) for outcome in main.outcomes])
    notices = []
    for refit in others:
        sources = [(f"variant '{refit.name}'", outcome) for outcome in refit.outcomes]
        of_variant = outcome_warnings(refit.estimates.model, sources)
        if len(of_variant) > len(of_main):
            notices += of_variant
    return notices
