"""A triangular transport map that straightens a curved ridge (after Parno and Marzouk 2018).

Unknowns that the data fix only in combination lie on a thin, bent sheet. Each coordinate in turn
has its polynomial regression on the earlier ones taken off, which keeps volumes and is easily
undone.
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
# A component is used if it leaves this share, or less, of the error of a straight line.
_WORTHWHILE = 0.6


@dataclass(frozen=True)
class _Component:
    coordinate: int
    earlier: Integers
    degree: int
    coefficients: Floats


@dataclass(frozen=True)
class TriangularMap:
    centre: Floats
    spread: Floats
    components: tuple[_Component, ...]

    def apply(self, positions: Floats) -> Floats:
        result = positions.copy()
        for component in self.components:
            result[:, component.coordinate] -= self._predicted(component, positions)
        return result

    def invert(self, transformed: Floats) -> Floats:
        result = transformed.copy()
        for component in self.components:
            result[:, component.coordinate] += self._predicted(component, result)
        return result

    def _predicted(self, component: _Component, positions: Floats) -> Floats:
        scores = (positions - self.centre) / self.spread
        return component.coefficients @ _basis(scores.T[component.earlier], component.degree)


IDENTITY_MAP = TriangularMap(np.zeros(1), np.ones(1), ())


def fit_triangular_map(positions: Floats) -> TriangularMap:
    """Each component must prove itself on the last quarter of the rows."""
    centre, spread = positions.mean(axis=0), positions.std(axis=0) + 1e-300
    scores = ((positions - centre) / spread).T
    components = []
    order = _coordinate_order(scores)
    most_terms = min(_MOST_TERMS, len(positions) // _POINTS_A_TERM)
    split = 3 * len(positions) // 4
    for place, coordinate in enumerate(order[1:], 1):
        earlier, response = order[:place], scores[coordinate]
        errors = {}
        for degree in range(1, _HIGHEST_DEGREE + 1):
            if degree == 1 or math.comb(place + degree, degree) <= most_terms:
                terms = _basis(scores[earlier], degree)
                coefficients = _regression(terms[:, :split], response[:split])
                errors[degree] = ((response[split:] - coefficients @ terms[:, split:]) ** 2).mean()
        degree = min(errors, key=lambda degree: errors[degree] * 1.1**degree)
        if errors[degree] < _WORTHWHILE * errors[1]:
            coefficients = _regression(_basis(scores[earlier], degree), response)
            components.append(
                _Component(coordinate, earlier, degree, coefficients * spread[coordinate])
            )
    return TriangularMap(centre, spread, tuple(components))


def _coordinate_order(scores: Floats) -> Integers:
    """Last comes the coordinate that the others determine best, and so on backwards."""
    remaining, order = list(range(len(scores))), []
    while len(remaining) > 1:
        # Squares are included so that a parabola is read as y given x, not x given y.
        terms = np.vstack([scores[remaining], np.tanh(scores[remaining] / 2) ** 2])
        covariance = np.cov(terms) + 1e-12 * np.eye(len(terms))
        precision = np.linalg.inv(covariance)
        count = len(remaining)
        linear = np.diag(precision)[:count]
        square = np.diag(precision)[count:]
        cross = np.diag(precision, count)
        residual_variances = square / (linear * square - cross**2)
        order.append(remaining.pop(int(np.argmin(residual_variances))))
    return np.array([*remaining, *order[::-1]])


def _basis(scores: Floats, degree: int) -> Floats:
    """Straight lines, and products of squashed scores, which stay tame beyond the sample."""
    terms = [np.ones(scores.shape[1]), *scores]
    squashed = np.tanh(scores / _REACH) * (_REACH / 3)
    products: dict[tuple[int, ...], Floats] = {(index,): row for index, row in enumerate(squashed)}
    for power in range(2, degree + 1):
        for key in itertools.combinations_with_replacement(range(len(scores)), power):
            products[key] = products[key[:-1]] * squashed[key[-1]]
    return np.array(terms + list(products.values()) if degree > 1 else terms)


def _regression(terms: Floats, response: Floats) -> Floats:
    gram = terms @ terms.T
    return np.linalg.solve(gram + np.diag(1e-11 * np.diag(gram) + 1e-300), terms @ response)
