"""Asking new questions of a finished fit."""

from dataclasses import replace

from firstwave.messages import InputError, listing
from firstwave.model.model import Model
from firstwave.modelling.fitting.api import Fit
from firstwave.results.notices import quietly
from firstwave.results.result import contents_of

_QUESTIONS = ("scenarios", "measures", "projection", "sweeps", "variants", "sensitivity")
_WORDS = ("title", "description", "labels")


def with_questions_of(model: Model, fit: Fit, level: float) -> Fit:
    """The same draws as a fit of `model`, which may differ only in what no fit depends on."""
    new, old = model.source.parse(), fit.model.source.parse()
    keys = [key for key in {**old, **new} if key not in (*_QUESTIONS, *_WORDS)]
    differing = [key for key in keys if new.get(key) != old.get(key)]
    # A longer projection gives a walk more steps, and the draws follow the order of the file.
    if not differing and model.unknowns != fit.model.unknowns:
        differing = ["its list of unknowns"]
    if differing:
        raise InputError(
            f"{model.source.name} differs from the fitted model in {listing(differing)}; leave "
            f"out `fit` to fit it again, or change only {listing(_QUESTIONS, 'or')}"
        )
    # Parameters from tables stay as they were fitted, whatever their files now hold.
    asked = replace(model, files=fit.model.files)
    with quietly():
        return Fit(replace(contents_of(fit).posterior, model=asked), level)
