"""Warnings and notes about the regression of imported cases on travel."""

from firstwave.arrays import Columns, Flags
from firstwave.messages import Notice, figure, listing, note, warning

_FEWEST_REFERENCE = 8


def regression_notices(rows: Columns, slope: float, *, all_fitted: bool) -> list[Notice]:
    """`rows` has each place at the last report."""
    places = rows["in_fit"].sum()
    standard = "an average place" if all_fitted else "the reference places"
    return [
        note(
            "slope",
            f"Expected cases are {figure(slope, 4)} times the volume, from {places} places.",
        ),
        *_data_warnings(rows),
        *_fit_warnings(rows),
        note(
            "reference",
            f"Undetected cases are those beyond what {standard} would miss, so they are a lower "
            "limit.",
        ),
    ]


def _data_warnings(rows: Columns) -> list[Notice]:
    warnings = []
    no_travel = (rows["status"] == "zero volume") & (rows["reported"] > 0)
    if no_travel.any():
        text = (
            f"Cases but no travel in {_names(rows, no_travel)}. They are left out of the fit, "
            "with 0 expected; --floor gives them a small volume."
        )
        warnings.append(warning("volume", text))
    no_volume = rows["status"] == "no volume"
    if no_volume.any():
        text = (
            f"No travel volume for {_names(rows, no_volume)}, so nothing is estimated there; "
            "add rows, --aliases or a --floor."
        )
        warnings.append(warning("volume", text))
    no_reports = rows["status"] == "no reports"
    if no_reports.any():
        text = f"No reports from {_names(rows, no_reports)}. They count as having found no case."
        warnings.append(warning("reports", text))
    return warnings


def _fit_warnings(rows: Columns) -> list[Notice]:
    warnings = []
    fitted, reported = rows["in_fit"], rows["reported"]
    if fitted.sum() < _FEWEST_REFERENCE:
        text = f"With only {fitted.sum()} places in the fit, the intervals are too narrow."
        warnings.append(warning("bootstrap", text))
    outside = fitted & ((reported < rows["lower"]) | (reported > rows["upper"]))
    if outside.sum() > max(2, 0.12 * fitted.sum()):
        text = (
            f"Travel alone does not explain the counts: {_names(rows, outside)} lie outside "
            "their intervals."
        )
        warnings.append(warning("misfit", text))
    return warnings


def _names(rows: Columns, chosen: Flags) -> str:
    return listing(rows["place"][chosen], most=15)
