"""A fixed stand-in for random draws from a bivariate normal, laid on a golden-angle spiral."""

import math

import numpy as np

from firstwave.arrays import Floats

ALTERNATIVES = 64


def even_scores(count: int = ALTERNATIVES) -> Floats:
    """Pairs of standard normal scores that cover their range evenly, so that no seed is needed."""
    angles = np.arange(count) * math.pi * (3 - math.sqrt(5))
    radii = np.sqrt(-2 * np.log((np.arange(count) + 0.5) / count))
    scores = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray((scores - scores.mean(axis=0)) / scores.std(axis=0))
