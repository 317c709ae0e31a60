"""Published serial intervals, incubation periods, delays to death and dispersions."""

from __future__ import annotations

import math

from firstwave.arrays import from_records
from firstwave.distributions.continuous import parse_distribution
from firstwave.public import hints
from firstwave.public.functions import public
from firstwave.results.result import frame
from firstwave.surveillance.diseases.catalogue import Disease, Published, all_diseases, find_disease


@public
def list_diseases(name: str | None = None) -> hints.DataFrame:
    """List the published values that `disease=` supplies.

    Parameters
    ----------
    name : str, optional
        One disease; by default, all.

    Returns
    -------
    DataFrame
        A row for each disease and `quantity`: serial_interval, incubation,
        death_delay (from onset) or dispersion. For the first three, `value` is a
        distribution to give to other functions, with its `mean` and `sd` in days. For
        the dispersion it is k, between `lower` and `upper`. `source` and `reference`
        cite the study, and `checked_in` says where the figure was seen.

    Examples
    --------
    >>> import firstwave
    >>> firstwave.list_diseases("covid-19")["quantity"].tolist()
    ['serial_interval', 'incubation', 'death_delay', 'dispersion']
    """
    diseases = all_diseases() if name is None else (find_disease(name),)
    rows = [_row(x, quantity, found) for x in diseases for quantity, found in x.known.items()]
    return frame(from_records(rows))


def _row(disease: Disease, quantity: str, found: Published) -> dict[str, str | float]:
    mean = sd = math.nan
    if isinstance(found.value, str):
        mean, sd = parse_distribution(found.value).family.moments()
    return {
        "disease": disease.name,
        "title": disease.title,
        "quantity": quantity,
        "value": str(found.value),
        "mean": round(mean, 2),
        "sd": round(sd, 2),
        "mean_error": found.mean_error or math.nan,
        "sd_error": found.sd_error or math.nan,
        "lower": found.lower or math.nan,
        "upper": found.upper or math.nan,
        "source": found.source,
        "reference": found.reference,
        "checked_in": found.checked_in,
        "remark": found.remark,
    }
