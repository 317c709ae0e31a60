"""Pearson's and Spearman's correlation of places' fatality risks with a covariate."""

import numpy as np
from scipy import special

from firstwave.arrays import Columns, Floats


def association(risks: Floats, covariate: Floats, level: float) -> Columns:
    """Two correlations, and a least-squares line with each place counted once."""
    from scipy import stats

    pearson = stats.pearsonr(covariate, risks)
    spearman = stats.spearmanr(covariate, risks)
    line = stats.linregress(covariate, risks)
    t_scores = special.stdtrit(len(risks) - 2, (1 + level) / 2) * np.array([0, -1, 1])
    rows = {
        "pearson": (pearson.statistic, *pearson.confidence_interval(level), pearson.pvalue),
        "spearman": (spearman.statistic, np.nan, np.nan, spearman.pvalue),
        "slope": (*(line.slope + t_scores * line.stderr), line.pvalue),
        "intercept": (*(line.intercept + t_scores * line.intercept_stderr), np.nan),
    }
    columns = zip(
        ("estimate", "lower", "upper", "p_value"),
        np.array(list(rows.values()), float).T,
        strict=True,
    )
    return {"name": list(rows), **dict(columns), "places": [len(risks)] * len(rows)}
