"""The outcome of a calibration in words, and any refits that went wrong."""

from firstwave.arrays import Columns
from firstwave.messages import Notice, listing, note, warning
from firstwave.modelling.calibration.verdicts import CALIBRATED


def verdict_notice(table: Columns, refits: int) -> Notice:
    faults = [
        f"{name} ({verdict})"
        for name, verdict in zip(table["name"], table["verdict"], strict=True)
        if verdict != CALIBRATED
    ]
    if faults:
        return warning("calibration", f"Calibration failed for {listing(faults, most=12)}.")
    text = (
        f"Calibration passed over {refits:,} refits to simulated data. That tests the "
        "fitting, not whether the model suits a real outbreak."
    )
    return note("calibration", text)


def convergence_warning(unconverged: int, refits: int, failures: list[str]) -> Notice:
    text = f"{unconverged} of {refits} refits did not converge."
    if failures:
        text += f" {len(failures)} of them could not start and are left out: {failures[0]}."
    return warning("convergence", text)
