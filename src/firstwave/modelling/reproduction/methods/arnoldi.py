"""The spectral radius of a next-generation matrix with strata, without writing the matrix out.

Arnoldi's (1951) method needs only its product with a vector, which costs about as much as one step
of the model. All days and draws go through it side by side.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.expressions.evaluate import evaluate, evaluate_all
from firstwave.expressions.strata import Layout
from firstwave.expressions.tree import ZERO, Expr, leaf, substitute, walk

_TRIAL_SIZES = (6, 10, 16, 24, 36, 54, 80)
_ACCURACY = 1e-7
_MOST_PASSES = 3000
_NUMBERS_AT_ONCE = 200_000


@dataclass(frozen=True)
class CoupledOperators:
    """Each list of expressions is a linear map of `probes`, one for each infected compartment."""

    layout: Layout
    probes: Sequence[Expr]
    entries: Sequence[int]
    stays: Sequence[Expr]
    """From people entering each compartment to the days they spend in each, within their cell."""
    passing: Sequence[Expr]
    """From those days to people entering from other cells."""
    infecting: Sequence[Expr]
    """From those days to new infections in each of the `entries`."""


def spectral_radius(
    coupled: CoupledOperators, ends: Expr, leaves: Mapping[Expr, Floats], shape: tuple[int, ...]
) -> Floats:
    layout, roots = coupled.layout, [*coupled.stays, *coupled.passing, *coupled.infecting]
    fixed = list(
        dict.fromkeys(
            arg
            for node in walk(roots)
            if "probe" in node.kinds
            for arg in node.args
            if "probe" not in arg.kinds and arg.args
        )
    )
    stand_ins = {node: leaf("fixed", str(index)) for index, node in enumerate(fixed)}
    maps = [
        [substitute(root, stand_ins) for root in part]
        for part in (coupled.stays, coupled.passing, coupled.infecting)
    ]
    known = {**leaves, **dict(zip(stand_ins.values(), evaluate_all(fixed, leaves), strict=True))}
    step = max(1, _NUMBERS_AT_ONCE // (layout.cells * len(coupled.entries) * shape[1]))
    radii = []
    for first in range(0, shape[0], step):
        days = slice(first, first + step)
        on_days = {
            node: value[..., days, :]
            if node.op != "matrix" and value.ndim > 1 and value.shape[-2] > 1
            else value
            for node, value in known.items()
        }
        with np.errstate(all="ignore"):
            radii.append(
                _arnoldi(_Product(coupled, maps, on_days, (len(range(shape[0])[days]), shape[1])))
            )
    ending = layout.by_cell(coupled.probes[0], evaluate(ends, leaves), (shape[0], shape[1])).all(
        axis=0
    )
    return np.where(ending, np.concatenate(radii), np.nan)


class _Product:
    """Vectors are by entry and cell, then day and run."""

    def __init__(
        self,
        coupled: CoupledOperators,
        maps: list[list[Expr]],
        leaves: dict[Expr, Floats],
        shape: tuple[int, int],
    ) -> None:
        self._coupled, self._leaves, self._maps = coupled, leaves, maps
        self._cells = (*coupled.layout.sizes.values(), *shape)
        self.shape = (len(coupled.entries) * coupled.layout.cells, *shape)

    def _apply(self, roots: list[Expr], values: Floats) -> Floats:
        results = evaluate_all(
            roots, {**self._leaves, **dict(zip(self._coupled.probes, values, strict=True))}
        )
        return np.array([np.broadcast_to(x, self._cells) for x in results])

    def __call__(self, vector: Floats) -> Floats:
        stays, passing, infecting = self._maps
        entering = np.zeros((len(stays), *self._cells))
        entering[list(self._coupled.entries)] = vector.reshape(-1, *self._cells)
        days = more = self._apply(stays, entering)
        inner = tuple(range(days.ndim - 2))
        if any(x is not ZERO for x in passing):
            for _ in range(_MOST_PASSES):
                more = self._apply(stays, self._apply(passing, more))
                days = days + more
                tolerance = 1e-3 * _ACCURACY * np.abs(days).max(axis=inner)
                unsettled = np.abs(more).max(axis=inner) > tolerance
                if not unsettled.any():
                    break
            days = np.where(unsettled, np.nan, days)
        return self._apply(infecting, days).reshape(self.shape)


def _arnoldi(product: _Product) -> Floats:
    size, *shape = product.shape
    most = min(size, _TRIAL_SIZES[-1])
    basis = [np.full(product.shape, size**-0.5)]
    hessenberg = np.zeros((*shape, most + 1, most))
    radius = np.full(shape, np.inf)
    for dimension in range(1, most + 1):
        vector = product(basis[-1])
        before = np.linalg.norm(vector, axis=0)
        for index, earlier in enumerate(basis):
            hessenberg[..., index, dimension - 1] = np.einsum("i...,i...->...", earlier, vector)
            vector -= hessenberg[..., index, dimension - 1] * earlier
        length = np.linalg.norm(vector, axis=0)
        # Nothing but rounding is left once the space holds all that the start can reach.
        hessenberg[..., dimension, dimension - 1] = length = np.where(
            length > 1e-9 * before, length, 0
        )
        basis.append(vector / np.where(length > 0, length, np.inf))
        if dimension in (*_TRIAL_SIZES, most) or not length.any():
            block = hessenberg[..., :dimension, :dimension]
            finite = np.asarray(np.isfinite(block).all(axis=(-2, -1)))
            roots = np.linalg.eigvals(np.where(finite[..., None, None], block, 0))
            radius, previous = np.where(finite, roots.real.max(axis=-1), np.nan), radius
            if not (length.any() and (np.abs(radius - previous) > _ACCURACY * radius).any()):
                break
    return radius
