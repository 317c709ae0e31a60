"""Values near the data for the sliders to begin at. The priors' medians can be far off them."""

from pathlib import Path

import firstwave
from firstwave.app.model.opening import opened_in
from firstwave.catalogue import ENGINES

_ESS, _SECONDS = 50, 3


def rough_values(_folder: Path, opened_folder: Path) -> dict[str, float]:
    """A job. A fit that runs out of time has still come nearer than the priors are."""
    opened = opened_in(opened_folder)
    engine = ENGINES[opened.checked.engine].deterministic_twin
    fit = firstwave.fit(opened.model, engine=engine, ess=_ESS, max_time=_SECONDS, seed=1)
    return dict(zip(fit.parameters["name"], fit.parameters["median"], strict=True))
