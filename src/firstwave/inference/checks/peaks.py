"""Draws that fall into separate groups, which one mean and interval would hide."""

from collections.abc import Sequence

import numpy as np

from firstwave.arrays import Floats
from firstwave.messages import Notice, figure, listing, warning

_SMALLEST_SHARE, _FEWEST_DRAWS = 0.02, 15
# The empty stretch between two groups, in units of the sum of their sds.
_WIDE_GAP = 1.5
_MOST_NAMED = 4
_LARGE_SHARE = 0.2


def check_peaks(names: Sequence[str], draws: Floats, links: Floats) -> list[Notice]:
    """On the `links`, a logarithm or a logit, a long tail does not look like a second group."""
    gaps = [_widest_gap(column) for column in links.T]
    apart = sorted(
        (x for x in range(len(names)) if gaps[x][0] > _WIDE_GAP), key=lambda x: -gaps[x][0]
    )
    if not apart:
        return []
    is_below = links[:, apart[0]] <= gaps[apart[0]][1]
    larger = is_below if is_below.mean() > 0.5 else ~is_below

    def described(rows: Floats) -> str:
        medians = np.median(rows, axis=0)
        values = (f"{names[x]} {figure(medians[x], 2)}" for x in sorted(apart[:_MOST_NAMED]))
        return f"{len(rows) / len(draws):.0%} of the draws lie near {listing(values)}"

    text = (
        f"The data allow separate answers: {described(draws[larger])}, and "
        f"{described(draws[~larger])}. Means and intervals mix them, and a mean may fit neither. "
        "If one is not credible, narrow a prior to rule it out."
    )
    return [warning("peaks", text)]


def main_answers(draws: Floats, links: Floats) -> list[Floats]:
    """One unknown's draws, or each large group of them if they fall into separate ones."""
    width, middle = _widest_gap(links)
    groups = [draws[links <= middle], draws[links > middle]] if width > _WIDE_GAP else [draws]
    return [group for group in groups if len(group) >= _LARGE_SHARE * len(draws)]


def _widest_gap(values: Floats) -> tuple[float, float]:
    """Its width, and where it begins. A few strays between two groups do not close it."""
    ordered = np.sort(values[np.isfinite(values)])
    count = len(ordered)
    least = max(int(_SMALLEST_SHARE * count), _FEWEST_DRAWS)
    strays = least // 4
    if count <= 2 * least + strays:
        return 0.0, 0.0
    centred = ordered - ordered[count // 2]
    below, above = _running_sds(centred), _running_sds(centred[::-1])[::-1]
    last = np.arange(least - 1, count - least - strays)
    first = last + strays + 1
    widths = (ordered[first] - ordered[last]) / (below[last] + above[first] + 1e-12)
    best = widths.argmax()
    return float(widths[best]), float(ordered[last[best]] + ordered[first[best]]) / 2


def _running_sds(values: Floats) -> Floats:
    counts = np.arange(1, len(values) + 1)
    variances = np.cumsum(values**2) / counts - (np.cumsum(values) / counts) ** 2
    return np.asarray(np.sqrt(variances.clip(0)))
