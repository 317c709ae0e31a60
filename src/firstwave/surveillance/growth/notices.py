"""Warnings and notes about a fitted growth rate."""

from firstwave.messages import Notice, figure, note, warning
from firstwave.surveillance.growth.methods.poisson_regression import Growth

_NOTICEABLE_DISPERSION = 1.5


def fit_notices(fit: Growth, *, poisson: bool) -> list[Notice]:
    notices = []
    if fit.curved:
        text = (
            "The counts bend away from steady exponential growth, so one rate does not describe "
            "them. Choose a shorter stretch with --from and --until."
        )
        notices.append(warning("misfit", text))
    if fit.dispersion > _NOTICEABLE_DISPERSION:
        notices.append(_overdispersion(fit.dispersion, poisson=poisson))
    return notices


def _overdispersion(dispersion: float, *, poisson: bool) -> Notice:
    text = (
        f"The counts vary {figure(dispersion)} times as much about the trend as Poisson "
        "counts would"
    )
    if poisson:
        return warning(
            "overdispersion", f"{text}, so the intervals are too narrow; drop --poisson."
        )
    return note("overdispersion", f"{text}; the intervals allow for that.")
