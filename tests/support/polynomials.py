"""Polynomial fields with known derivatives."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval2d


class Polynomial:
    """A random polynomial of full degree, scaled to vary by about one over the given points."""

    def __init__(self, degree, points, spherical=False):
        self.centre, self.size = points.mean(axis=0), np.ptp(points, axis=0).max()
        rng = np.random.default_rng(degree)
        shape = (degree + 1, degree + 1)
        self.coefficients = rng.uniform(1, 2, shape) * rng.choice([-1, 1], shape)
        self.coefficients[np.indices(shape).sum(axis=0) > degree] = 0
        if spherical:
            self.coefficients[1, 1], self.coefficients[0, 2] = 0, self.coefficients[2, 0]

    def __call__(self, locations, in_x=0, in_y=0):
        """The values, or their derivative taken so many times in x and in y."""
        derived = polyder(polyder(self.coefficients, in_x, axis=0), in_y, axis=1)
        x, y = ((locations - self.centre) / self.size).T
        return polyval2d(x, y, derived) / self.size ** (in_x + in_y)

    def gradient(self, locations):
        return np.column_stack([self(locations, 1, 0), self(locations, 0, 1)])

    def hessian(self, locations):
        xx, xy, yy = (self(locations, 2 - in_y, in_y) for in_y in range(3))
        return np.column_stack([xx, xy, xy, yy]).reshape(-1, 2, 2)
