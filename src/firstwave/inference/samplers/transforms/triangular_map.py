"""A change of coordinates that straightens a curved ridge.

Unknowns that the data fix only in combination lie on a thin, bent sheet. Each coordinate in turn
has its regression on the earlier ones taken off, which keeps volumes and is easily undone.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats, Integers

_MOST_TERMS = 130
_POINTS_A_TERM = 20
_HIGHEST_DEGREE = 7
# Scores are squashed beyond about this many sds. Squashing sooner spoils the fit in the tails.
_REACH = 8
# A bend is used if it leaves this share, or less, of the error of a straight line.
_WORTHWHILE = 0.6


@dataclass(frozen=True)
class _Bend:
    coordinate: int
    earlier: Integers
    degree: int
    weights: Floats


@dataclass(frozen=True)
class Straightening:
    centre: Floats
    spread: Floats
    bends: tuple[_Bend, ...]

    def apply(self, positions: Floats) -> Floats:
        result = positions.copy()
        for bend in self.bends:
            result[:, bend.coordinate] -= self._predicted(bend, positions)
        return result

    def undo(self, straightened: Floats) -> Floats:
        result = straightened.copy()
        for bend in self.bends:
            result[:, bend.coordinate] += self._predicted(bend, result)
        return result

    def _predicted(self, bend: _Bend, positions: Floats) -> Floats:
        scores = (positions - self.centre) / self.spread
        return bend.weights @ _terms(scores.T[bend.earlier], bend.degree)


NO_STRAIGHTENING = Straightening(np.zeros(1), np.ones(1), ())


def fit_straightening(positions: Floats) -> Straightening:
    """Each bend must prove itself on the last quarter of the rows."""
    centre, spread = positions.mean(axis=0), positions.std(axis=0) + 1e-300
    scores, bends = ((positions - centre) / spread).T, []
    order = _freest_first(scores)
    room, split = min(_MOST_TERMS, len(positions) // _POINTS_A_TERM), 3 * len(positions) // 4
    for place, coordinate in enumerate(order[1:], 1):
        earlier, target = order[:place], scores[coordinate]
        errors = {}
        for degree in range(1, _HIGHEST_DEGREE + 1):
            if degree == 1 or math.comb(place + degree, degree) <= room:
                terms = _terms(scores[earlier], degree)
                weights = _regression(terms[:, :split], target[:split])
                errors[degree] = ((target[split:] - weights @ terms[:, split:]) ** 2).mean()
        degree = min(errors, key=lambda degree: errors[degree] * 1.1**degree)
        if errors[degree] < _WORTHWHILE * errors[1]:
            weights = _regression(_terms(scores[earlier], degree), target)
            bends.append(_Bend(coordinate, earlier, degree, weights * spread[coordinate]))
    return Straightening(centre, spread, tuple(bends))


def _freest_first(scores: Floats) -> Integers:
    """Last comes the coordinate that the others determine best, and so on backwards."""
    left, order = list(range(len(scores))), []
    while len(left) > 1:
        # Squares are included so that a parabola is read as y given x, not x given y.
        terms = np.vstack([scores[left], np.tanh(scores[left] / 2) ** 2])
        covariance = np.cov(terms) + 1e-12 * np.eye(len(terms))
        precision, count = np.linalg.inv(covariance), len(left)
        own, square, both = (
            np.diag(precision)[:count],
            np.diag(precision)[count:],
            np.diag(precision, count),
        )
        order.append(left.pop(int(np.argmin(square / (own * square - both**2)))))
    return np.array([*left, *order[::-1]])


def _terms(scores: Floats, degree: int) -> Floats:
    """Straight lines, and products of squashed scores, which stay tame beyond the sample."""
    terms = [np.ones(scores.shape[1]), *scores]
    squashed = np.tanh(scores / _REACH) * (_REACH / 3)
    products: dict[tuple[int, ...], Floats] = {(at,): row for at, row in enumerate(squashed)}
    for power in range(2, degree + 1):
        for key in itertools.combinations_with_replacement(range(len(scores)), power):
            products[key] = products[key[:-1]] * squashed[key[-1]]
    return np.array(terms + list(products.values()) if degree > 1 else terms)


def _regression(terms: Floats, target: Floats) -> Floats:
    gram = terms @ terms.T
    return np.linalg.solve(gram + np.diag(1e-11 * np.diag(gram) + 1e-300), terms @ target)
