"""Warnings and notes about a fitted growth rate."""

import statistics
from collections.abc import Sequence

from firstwave.messages import READ_AS, Notice, figure, note, warning
from firstwave.surveillance.growth.methods.branching import LONGEST_STRETCH
from firstwave.surveillance.growth.methods.poisson_regression import Growth

_NOTICEABLE_DISPERSION = 1.5


def fit_notices(fit: Growth, *, poisson: bool) -> list[Notice]:
    notices = []
    if fit.curved:
        text = (
            "The counts bend away from steady exponential growth, so one rate does not describe "
            "them. Choose a shorter stretch with --since and --until."
        )
        notices.append(warning("misfit", text))
    if fit.dispersion > _NOTICEABLE_DISPERSION:
        notices.append(_overdispersion(fit.dispersion, poisson=poisson))
    return notices


def chance_notice(widenings: Sequence[float | None], *, asked: bool) -> Notice:
    """`asked` says that the intervals were to allow for chance in transmission."""
    if not asked:
        text = (
            "The interval is for the trend of these counts. With superspreading, the growth to be "
            "expected is far less certain; a serial interval, without --poisson, allows for that."
        )
        return note(READ_AS, text)
    if None in widenings:
        text = (
            f"Over more than {LONGEST_STRETCH} days, chance in transmission is not allowed for, so "
            "the intervals are too narrow. Choose a shorter stretch with --since and --until."
        )
        return warning("chance", text)
    times = figure(statistics.median(x for x in widenings if x), 2)
    text = (
        f"Chance in transmission makes the intervals {times} times as wide; a larger k "
        "(--dispersion) would narrow them."
    )
    return note(READ_AS, text)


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
