"""Three-dimensional surveys that are hard to get right, and queries on their special places."""

import numpy as np

UTM_CORNER = np.array([493000.0, 5180000.0, 0.0])


def lattice(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3).astype(float)


def turned(points, degrees, axes=(0, 1)):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    result = points.copy()
    result[:, axes] = points[:, axes] @ [[cosine, sine], [-sine, cosine]]
    return result


def uneven_boreholes(side=4, spacing=25.0):
    """Holes from 0 down to -10, each sampled at depths of its own."""
    random = np.random.default_rng(3)
    inner = [random.choice(np.arange(1, 20), 3, replace=False) / -2 for _ in range(side * side)]
    return np.array(
        [
            (hole // side * spacing, hole % side * spacing, z)
            for hole, depths in enumerate(inner)
            for z in (0, *depths, -10)
        ]
    )


def _layouts():
    """By name: the sites in a box, and the motion that puts them in the world."""
    cube = lattice(*[np.arange(4)] * 3)
    holes = lattice(np.arange(4) * 25, np.arange(4) * 25, np.arange(6) * -2)
    scattered = np.vstack([lattice(*[(0, 1)] * 3), np.random.default_rng(0).random((50, 3))])
    return {
        "scattered": (scattered, lambda p: p),
        "lattice": (cube, lambda p: p),
        "decimal lattice": (cube, lambda p: p * 0.1 - 0.1),
        "lattice at UTM": (cube, lambda p: p * 0.7 + UTM_CORNER),
        "tumbled lattice": (cube, lambda p: turned(turned(p, 31), 17, (1, 2))),
        "small turned lattice at UTM": (cube, lambda p: turned(p * 0.1, 31) + UTM_CORNER),
        "boreholes": (holes, lambda p: p + UTM_CORNER),
        "turned boreholes": (holes, lambda p: turned(p, 23) + UTM_CORNER),
        "uneven boreholes": (uneven_boreholes(), lambda p: p + UTM_CORNER),
        "turned uneven boreholes": (uneven_boreholes(), lambda p: turned(p, 45) + UTM_CORNER),
    }


LAYOUTS = list(_layouts())


def survey(name, steps=6):
    """The sites, queries on their faces, edges, sites and hull, and which are off the hull."""
    sites, motion = _layouts()[name]
    low, high = sites.min(axis=0), sites.max(axis=0)
    queries = lattice(*np.linspace(low, high, steps + 1).T)
    return motion(sites), motion(queries), ((queries > low) & (queries < high)).all(axis=1)


def slope_across(points):
    """A linear field that spans about 1 along each axis of the points' box."""
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    return lambda xyz: ((xyz - low) / extent) @ [1.0, -0.7, 0.9]
