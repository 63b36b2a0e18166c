"""Whole blocks of raster cells at once, by the triangle form of the coordinates.

With barycentric coordinates β, each triangle of power p > 0 adds w β to its corners, where

    w = p^(k+1) / (A β₀ β₁ β₂)

p and β are polynomials in a cell's offset from its block, so a matrix product evaluates them.
Near the line of an edge the terms grow and cancel. Such cells come back as NaN, for the edge form.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from .arrays import Floats, Indices, Positions, equal_rows, squared_length
from .candidates import Candidates
from .domain import Domain
from .grid import Grid, Window
from .interpolants import SiteData, interpolate_stencil

# Pairs of a cell and a triangle in one batch: long NumPy calls that still run in cache.
_BATCH = 1 << 16
# The most that Σ|w| may exceed |Σw|. It keeps the error near 1e-11 of the local relief.
_MOST_CANCELLATION = 4000.0


class _Table:
    """What a window's triangles bring to any block, as rows for the sides facing corners 0, 1
    and 2, and for the power. Each row is `(offset from its anchor) · slope`, less |offset|² in
    the last. Rows 0 to 2 are 2A β."""

    def __init__(self, domain: Domain, triangles: Indices, values: Floats, block_width: float):
        mesh = domain.mesh
        self.corners = np.ascontiguousarray(mesh.triangles.take(triangles, axis=0).T)
        a, b, c = mesh.positions.take(self.corners)
        # Both triangles at an edge anchor it at the same end, so their rounding errors cancel too.
        ends = [np.maximum(self.corners[i], self.corners[j]) for i, j in ((1, 2), (2, 0), (0, 1))]
        self.anchors = mesh.positions.take([*ends, self.corners[0]])
        self.slopes = np.array(
            [1j * (c - b), 1j * (a - c), 1j * (b - a), 2 * mesh.centres.take(triangles)]
        )
        self.areas = areas = mesh.double_areas.take(triangles)
        # A thin triangle, or a speck in the block, loses digits even without cancellation.
        reach = 2 * np.sqrt(squared_length(c - b)) + block_width
        self.scales = (
            np.ones_like(areas) if domain.method.coordinates == "barycentric" else areas * areas
        )
        self.risks = self.scales * np.maximum(reach * reach / (32 * areas), 1.0)
        self.levels, at_b, at_c = values.take(self.corners)
        self.tilts = (
            self.slopes[1] * (at_b - self.levels) + self.slopes[2] * (at_c - self.levels)
        ) / areas


class Blocks:
    """Evaluates the blocks of one window."""

    def __init__(
        self, domain: Domain, data: SiteData, grid: Grid, window: Window, found: Candidates
    ):
        self._method, self._frame, self._data, self._found = (
            domain.method,
            domain.frame,
            data,
            found,
        )
        side = found.side
        self._down, self._across = -(-window.rows // side), -(-window.columns // side)
        padded = window._replace(rows=self._down * side, columns=self._across * side)
        self._eastings = grid.eastings(padded).reshape(-1, 1, side)
        self._northings = grid.northings(padded).reshape(-1, side, 1)
        width = side * grid.pixel_size * float(np.abs(self._frame.matrix).max())
        self._table = _Table(domain, found.triangles, data.values, width)
        self._scratch = np.empty(5 * max(_BATCH, int(found.counts.max()) * side * side))

    def evaluate(self, check: Callable[[], None]) -> Floats:
        """The window, padded to whole blocks. `check` raises to cancel."""
        side, _, members, counts = self._found
        starts = np.cumsum(counts) - counts
        values = np.full((len(counts), side * side), np.nan)
        with np.errstate(all="ignore"):
            for blocks, count in equal_rows(counts, _BATCH // side**2):
                check()
                triangles = members.take(starts.take(blocks)[:, None] + np.arange(count))
                values[blocks] = self._batch(blocks, triangles)
        rows = values.view(f"V{8 * side}").reshape(self._down, self._across, side)
        return (
            np.ascontiguousarray(rows.transpose(0, 2, 1))
            .view(np.float64)
            .reshape(self._down * side, -1)
        )

    def _monomials(self, blocks: Indices) -> tuple[Positions, Floats]:
        """Each block's origin, and (4, B, C) for its cells: 1, dx, dy and dx² + dy²."""
        side = self._found.side
        row = blocks // self._across
        x, y = self._frame.forward(
            self._eastings.take(blocks - row * self._across, axis=0),
            self._northings.take(row, axis=0),
        )
        x0, y0 = (axis[:, axis.shape[1] // 2, axis.shape[2] // 2] for axis in (x, y))
        monomials = np.empty((4, len(blocks), side, side))
        monomials[0], monomials[1], monomials[2] = 1.0, x - x0[:, None, None], y - y0[:, None, None]
        np.multiply(monomials[1], monomials[1], out=monomials[3])
        monomials[3] += monomials[2] * monomials[2]
        return x0 + 1j * y0, monomials.reshape(4, len(blocks), -1)

    def _batch(self, blocks: Indices, triangles: Indices) -> Floats:
        """The (B, C) values of blocks that have the (B, T) triangles."""
        table = self._table
        origins, monomials = self._monomials(blocks)
        offsets = origins[:, None] - table.anchors.take(triangles, axis=1)
        slopes = table.slopes.take(triangles, axis=1)
        coefficients = np.zeros((4, *offsets.shape))  # by monomial, row, block and triangle
        coefficients[0] = (offsets * slopes.conj()).real
        coefficients[0, 3] -= squared_length(offsets[3])
        slopes[3] -= 2 * offsets[3]
        coefficients[1], coefficients[2], coefficients[3, 3] = slopes.real, slopes.imag, -1.0
        shape = (5, *triangles.shape, monomials.shape[2])
        work = self._scratch[: np.prod(shape)].reshape(shape)
        np.matmul(coefficients.transpose(1, 2, 3, 0), monomials.transpose(1, 0, 2), out=work[:4])
        weights = self._weights(work)
        if self._method.smoothness == "c0":
            values, totals = self._blend_planes(triangles, offsets[3], monomials, weights)
        else:
            values, totals = self._blend_sites(triangles, work[:3], weights)
        risks = np.matmul(table.risks.take(triangles)[:, None, :], np.abs(weights, out=weights))[
            :, 0
        ]
        values[~(risks + 1e-250 < _MOST_CANCELLATION * np.abs(totals))] = np.nan
        return values

    def _weights(self, work: Floats) -> Floats:
        """w over the table's scale, from the rows of `work`, of which the sides survive."""
        first, second, third, powers, spare = work
        if self._method.coordinates == "barycentric":
            np.minimum(np.minimum(first, second, out=spare), third, out=spare)
            powers[...] = spare >= 0
            return powers
        powers += np.abs(powers, out=spare)  # twice max(p, 0), and quicker than np.maximum
        order = self._method.standard_order
        if order > 1:
            np.multiply(powers, powers, out=spare)
            for _ in range(order - 2):
                spare *= powers
        if order:
            powers *= spare if order > 1 else powers
        np.multiply(first, second, out=spare)
        spare *= third
        powers /= spare
        return powers

    def _blend_planes(
        self, triangles: Indices, offsets: Positions, monomials: Floats, weights: Floats
    ) -> tuple[Floats, Floats]:
        """The C0 surface, Σ w L / Σ w with L each triangle's plane; and Σ w."""
        table = self._table
        levels, tilts = table.levels.take(triangles), table.tilts.take(triangles)
        base = levels[:, :1]
        heights = (levels - base) + (offsets * tilts.conj()).real
        planes = np.array([heights, tilts.real, tilts.imag, np.ones_like(heights)])
        planes *= table.scales.take(triangles)
        sums = np.empty((4, len(weights), weights.shape[2]))
        np.matmul(planes.transpose(1, 0, 2), weights, out=sums.transpose(1, 0, 2))
        sums[1:3] *= monomials[1:3]
        values = sums[0] + sums[1]
        values += sums[2]
        values /= sums[3]
        values += base
        return values, sums[3]

    def _blend_sites(
        self, triangles: Indices, sides: Floats, weights: Floats
    ) -> tuple[Floats, Floats]:
        """Any interpolant, through the coordinates of each block's sites; and Σ w."""
        from scipy.sparse import csr_matrix

        table = self._table
        blocks, count = triangles.shape
        corners = table.corners.take(triangles, axis=1).transpose(1, 0, 2).reshape(blocks, -1)
        order = np.argsort(corners, axis=1)
        corners = np.take_along_axis(corners, order, axis=1)
        slots = np.zeros(corners.shape, np.intp)
        np.cumsum(corners[:, 1:] != corners[:, :-1], axis=1, out=slots[:, 1:])
        width = int(slots[:, -1].max()) + 1
        slots += width * np.arange(blocks)[:, None]
        sites = np.repeat(corners[:, 0], width)  # spare slots get no weight
        sites[slots] = corners
        corner = order // count
        pairs = order - corner * count + count * np.arange(blocks)[:, None]
        factors = (table.scales.take(triangles) / table.areas.take(triangles)).take(pairs)
        starts = np.zeros(len(sites) + 1, np.int32)
        np.cumsum(np.bincount(slots.ravel(), minlength=len(sites)), out=starts[1:])
        entries = (pairs + corner * triangles.size).astype(np.int32)
        incidence = csr_matrix(
            (factors.ravel(), entries.ravel(), starts), (len(sites), entries.size)
        )
        sides *= weights
        shares = (incidence @ sides.reshape(entries.size, -1)).reshape(blocks, width, -1)
        totals = np.matmul(np.ones((1, width)), shares)
        shares *= 1 / totals
        sites = sites.reshape(blocks, width)
        return interpolate_stencil(self._method.smoothness, self._data, sites, shares), totals[:, 0]
