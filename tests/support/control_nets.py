"""The smooth interpolants as their authors state them, term by term, at one location."""

from collections import Counter
from itertools import combinations, combinations_with_replacement, permutations
from math import factorial, prod

import numpy as np


class Neighbourhood:
    """The sites that have weight at a query, with their values and derivatives."""

    def __init__(self, query, weights, points, values, gradients, hessians):
        used = weights > 0
        self.weights = weights[used]
        self.offsets = points[used] - query
        self.z, self.gradients, self.hessians = values[used], gradients[used], hessians[used]

    def rise(self, i, j):
        """G(i, j): the rise of site i's tangent plane on the way to site j."""
        return self.gradients[i] @ (self.offsets[j] - self.offsets[i])

    def bend(self, i, j, k):
        """Q(i; j, k): site i's Hessian applied to the ways to sites j and k."""
        to_j, to_k = self.offsets[[j, k]] - self.offsets[i]
        return to_j @ self.hessians[i] @ to_k

    def bezier_sum(self, degree, control_point):
        total = 0.0
        for index in combinations_with_replacement(range(len(self.z)), degree):
            sites, repeats = zip(*Counter(index).most_common())
            ways = factorial(degree) / prod(map(factorial, repeats))
            total += ways * self.weights[list(index)].prod() * control_point(sites, repeats)
        return total

    def tangent_planes(self):
        return self.z - (self.gradients * self.offsets).sum(axis=1)

    def sibson(self):
        distances = np.hypot(*self.offsets.T)
        pull = self.weights / distances
        alpha = self.weights @ distances / pull.sum()
        beta = self.weights @ distances**2
        blend = pull @ self.tangent_planes() / pull.sum()
        return (alpha * (self.weights @ self.z) + beta * blend) / (alpha + beta)

    def squared(self):
        bends = np.einsum("ia,iab,ib->i", self.offsets, self.hessians, self.offsets)
        return np.average(self.tangent_planes() + bends / 2, weights=self.weights**2)

    def flat(self):
        return np.average(self.z, weights=3 * self.weights**2 - 2 * self.weights**3)

    def farin(self):
        return self.bezier_sum(3, self._cubic_point)

    def hiyoshi(self):
        return self.bezier_sum(5, self._quintic_point)

    def _cubic_point(self, sites, repeats):
        if repeats[0] > 1:
            return self.z[sites[0]] + self.rise(sites[0], sites[-1]) / 3
        edge_points = [self._cubic_point(pair, (2, 1)) for pair in permutations(sites, 2)]
        return 1.5 * np.mean(edge_points) - 0.5 * self.z[list(sites)].mean()

    def _quintic_point(self, sites, repeats):
        z, rise, bend = self.z, self.rise, self.bend
        i, *others = sites
        if repeats[0] >= 3:
            # G and Q vanish on the way from i to itself, so iiiii and iiiij are cases of iiijk.
            j, k = [site for site, count in zip(sites, repeats) for _ in range(count)][3:]
            return z[i] + (rise(i, j) + rise(i, k)) / 5 + bend(i, j, k) / 20
        if repeats == (2, 2, 1):
            j, k = others
            return (
                13 * (z[i] + z[j]) / 30
                + 2 * z[k] / 15
                + (rise(i, j) + rise(j, i)) / 9
                + 7 * (rise(i, k) + rise(j, k)) / 90
                + 2 * (rise(k, i) + rise(k, j)) / 45
                + (bend(i, j, k) + bend(j, i, k) + bend(k, i, j)) / 45
            )
        if repeats[0] == 2:
            return (
                z[i] / 2
                + sum(z[a] / 6 + 7 * rise(i, a) / 90 + 2 * rise(a, i) / 45 for a in others)
                + sum(
                    (bend(i, a, b) + bend(a, i, b) + bend(b, i, a)) / 90
                    for a, b in combinations(others, 2)
                )
                + self._mutual_terms(others)
            )
        return z[list(sites)].mean() + self._mutual_terms(sites)

    def _mutual_terms(self, sites):
        rises = sum(self.rise(a, b) for a, b in permutations(sites, 2))
        bends = sum(self.bend(a, b, c) for a, b, c in permutations(sites, 3) if b < c)
        return rises / 30 + bends / 180
