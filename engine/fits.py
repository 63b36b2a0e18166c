"""Many small weighted least-squares fits at once, in any dimension."""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from .arrays import Flags, Floats

# A term of which less than this share is independent of the others is not determined by the
# neighbours: noise in their values would grow three-hundredfold.
_LEAST_PIVOT = 1e-5
# Neighbours whose spread across is below this share of their spread along, squared, are collinear.
_LEAST_SPREAD = 1e-12


class Fit(NamedTuple):
    gradients: Floats  # (B, d)
    hessians: Floats  # (B, d, d)
    well_posed: Flags


def terms(dimension: int, degree: int) -> list[tuple[int, ...]]:
    """The monomials but the constant, lowest first, each as the axes that it multiplies."""
    axes = range(dimension)
    return [term for k in range(1, degree + 1) for term in combinations_with_replacement(axes, k)]


def fit_polynomials(
    offsets: Floats, rises: Floats, roots: Floats, degree: int, slopes: Floats | None = None
) -> Fit:
    """Fit polynomials through the origin to (B, N) `rises` at (d, B, N) `offsets`.

    `roots` multiply the equations. A quadratic may fit (d, B, N) `slopes` there too.
    """
    dimension = len(offsets)
    stretch, spread_out = _whitening(offsets * roots)
    local = [
        sum(stretch[i, j][:, None] * offsets[j] for j in range(i + 1)) for i in range(dimension)
    ]
    monomials = terms(dimension, degree)
    design = np.empty((len(monomials) + 1, *rises.shape))
    for row, term in zip(design, monomials):
        lower = design[monomials.index(term[:-1])] if len(term) > 1 else roots
        np.multiply(lower, local[term[-1]], out=row)
    np.multiply(roots, rises, out=design[-1])
    if slopes is not None:
        lengths = np.sqrt((offsets * offsets).sum(axis=0))
        design = np.concatenate(
            [design, _slope_rows(local, stretch, slopes, roots * lengths)], axis=2
        )
    coefficients, pivots = solve(normal_equations(design))
    bends = np.zeros((dimension, dimension, len(rises)))
    for term, coefficient in zip(monomials, coefficients):
        if len(term) == 2:
            bends[term] += coefficient
            bends[term[::-1]] += coefficient
    gradients = np.einsum("ib,ijb->bj", coefficients[:dimension], stretch)
    hessians = np.einsum("ijb,ilb->bjl", stretch, np.einsum("ikb,klb->ilb", bends, stretch))
    return Fit(gradients, hessians, spread_out & (pivots > _LEAST_PIVOT))


def _whitening(offsets: Floats) -> tuple[Floats, Flags]:
    """(d, d, B) lower-triangular maps that give the offsets equal spread in all directions.

    Along a survey line the neighbours are a hundred times closer than across it. Unstretched,
    the monomials would look dependent although they are not.
    """
    size = len(offsets)
    spread = np.einsum("ibn,jbn->ijb", offsets, offsets)
    floor = _LEAST_SPREAD * np.trace(spread) + 1e-300
    stretch = np.repeat(np.eye(size)[:, :, None], spread.shape[2], axis=2)
    spread_out = np.ones(spread.shape[2], bool)
    for k in range(size):
        spread_out &= spread[k, k] > floor
        pivot = np.maximum(spread[k, k], floor)
        factors = (spread[k + 1 :, k] / pivot)[:, None]
        spread[k + 1 :] -= factors * spread[k]
        stretch[k + 1 :] -= factors * stretch[k]
        stretch[k] /= np.sqrt(pivot)
    return stretch, spread_out


def _slope_rows(local: list[Floats], stretch: Floats, slopes: Floats, roots: Floats) -> Floats:
    """Equations for a quadratic's slope along each axis, as (terms + 1, B, d N)."""
    size = len(local)
    blocks = []
    for axis in range(size):
        rates = [np.broadcast_to(stretch[i, axis][:, None], roots.shape) for i in range(size)]
        products = [rates[i] * local[j] + rates[j] * local[i] for i, j in terms(size, 2)[size:]]
        blocks.append(np.array([*rates, *products, slopes[axis]]) * (roots * 0.5))
    return np.concatenate(blocks, axis=2)


def normal_equations(design: Floats) -> Floats:
    """From (K + 1, B, N) columns with the right-hand side last, to (K, K + 1, B)."""
    products = np.matmul(design[:-1].transpose(1, 0, 2), design.transpose(1, 2, 0))
    return np.ascontiguousarray(products.transpose(1, 2, 0))


def solve(system: Floats) -> tuple[Floats, Floats]:
    """Solve (K, K + 1, B) normal equations in place. Also gives each one's least relative pivot.

    LAPACK would take a call a system, and would not say which of them are ill-posed.
    """
    size = len(system)
    diagonal = system[np.arange(size), np.arange(size)] + 1e-300
    least = np.ones(system.shape[2])
    for k in range(size):
        np.minimum(least, system[k, k] / diagonal[k], out=least)
        factors = system[k, k + 1 :] / np.maximum(system[k, k], 1e-14 * diagonal[k])
        for row in range(k + 1, size):
            system[row, row:] -= system[k, row] * factors[row - k - 1 :]
        system[k, k + 1 :] = factors
    solution = system[:, size]
    for k in range(size - 1, 0, -1):
        solution[:k] -= system[:k, k] * solution[k]
    return solution, least
