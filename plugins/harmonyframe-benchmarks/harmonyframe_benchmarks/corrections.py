"""The published formulas of those problems that jMetalPy 1.10 gets wrong.

UF: Zhang, Zhou, Zhao, Suganthan, Liu and Tiwari (2008), technical report CES-487, for the CEC 2009 competition.
LIR-CMOP: Fan et al. (2019), Soft Computing 23, 12491-12510.
RE: Tanabe and Ishibuchi (2020), Applied Soft Computing 89, 106078.
"""

import numpy as np

import harmonyframe as hf

CORRECTED = {
    "UF1",  # UF1, UF2, UF3 and UF7 ignore x2
    "UF2",  # it also has a sine for a cosine
    "UF3",  # it also has other bounds
    "UF7",
    "UF9",  # it has the ripples of UF5
    "RE23",  # its thicknesses are 16 times too large
    *(f"LIRCMOP{number}" for number in range(5, 15)),  # wrong constants and angles; 7, 8, 13 and 14 raise IndexError
}

UNCORRECTED = {
    "RE41": "it rounds the variables, and adds up the slack of the constraints in place of their violation",
    "RE42": "it adds up the slack of the constraints in place of their violation",
    "RE61": "it adds up the slack of the constraints in place of their violation",
}

LIFT = 0.7057
"""How far LIR-CMOP5 to 14 move their unconstrained fronts from the origin."""

_SEVENTH: list[tuple[float, float, float, float]] = [(1.2, 1.2, 2, 6), (2.25, 2.25, 2.5, 12), (3.5, 3.5, 2.5, 10)]
_ELLIPSES: dict[int, list[tuple[float, float, float, float]]] = {
    5: [(1.6, 1.6, 2, 4), (2.5, 2.5, 2, 8)],
    6: [(1.8, 1.8, 2, 8), (2.8, 2.8, 2, 8)],
    7: _SEVENTH,
    8: _SEVENTH,
    9: [(1.4, 1.4, 1.5, 6)],
    10: [(1.1, 1.2, 2, 4)],
    11: [(1.2, 1.2, 1.5, 5)],
    12: [(1.6, 1.6, 1.5, 6)],
}
"""The infeasible ellipses of each LIR-CMOP: the centre (p, q) and the axes (a, b)."""

_WAVES = {9: 2.0, 10: 1.0, 11: 2.1, 12: 2.5}
"""How far from the origin the wavy boundary lies."""

_SHELLS = [(2, 3), (1.8, 1.9), (1.6, 1.75)]
"""The radii between which LIR-CMOP14 is infeasible. LIR-CMOP13 has the first two."""


def uf(number: int, x: hf.Floats) -> hf.Floats:
    """The objectives of UF1, UF2, UF3, UF7 or UF9 for x (n, d)."""
    d, t = x.shape[1], x[:, :1]
    j = np.arange(1, d + 1)
    if number == 9:
        y = x - 2 * x[:, 1:2] * np.sin(2 * np.pi * t + j * np.pi / d)
        gap = np.maximum(0, 1.1 * (1 - 4 * (2 * t - 1) ** 2))
        shape = np.hstack([(gap / 2 + t) * x[:, 1:2], (gap / 2 + 1 - t) * x[:, 1:2], 1 - x[:, 1:2]])
        distances = [2 * (y[:, (j > 2) & (j % 3 == k)] ** 2).mean(axis=1) for k in (1, 2, 0)]
        return np.asarray(shape + np.column_stack(distances))
    angle = 6 * np.pi * t + j * np.pi / d
    if number == 2:
        y = x - (0.3 * t**2 * np.cos(4 * angle) + 0.6 * t) * np.where(j % 2, np.cos(angle), np.sin(angle))
    elif number == 3:
        y = x - t ** (0.5 + 1.5 * np.maximum(j - 2, 0) / (d - 2))
    else:
        y = x - np.sin(angle)
    f = np.hstack([t**0.2, 1 - t**0.2] if number == 7 else [t, 1 - np.sqrt(t)])
    for column, group in enumerate((slice(2, None, 2), slice(1, None, 2))):  # the odd j from 3, then the even j
        distance = (y[:, group] ** 2).sum(axis=1)
        if number == 3:
            distance = 4 * distance + 2 - 2 * np.cos(20 * np.pi * y[:, group] / np.sqrt(j[group])).prod(axis=1)
        f[:, column] += 2 * distance / len(j[group])
    return f


def lircmop(number: int, x: hf.Floats) -> tuple[hf.Floats, hf.Floats]:
    """The objectives and the constraints, which are met at <= 0, of LIR-CMOP5 to 14 for x (n, d)."""
    if number >= 13:
        radius = 1 + LIFT + 10 * ((x[:, 2:] - 0.5) ** 2).sum(axis=1, keepdims=True)
        up, around = (np.pi / 2 * x[:, :2]).T
        f = radius * np.column_stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
        return f, np.hstack(
            [(radius**2 - outer**2) * (inner**2 - radius**2) for inner, outer in _SHELLS[: number - 11]]
        )
    angle = np.pi / 2 * x[:, :1] * np.arange(1, x.shape[1] + 1) / x.shape[1]
    odd, even = (x - np.sin(angle))[:, 2::2], (x - np.cos(angle))[:, 1::2]
    distance, curve = (
        10 * np.column_stack([(odd**2).sum(axis=1), (even**2).sum(axis=1)]),
        lircmop_curve(number, x[:, 0]),
    )
    f = curve + distance if number <= 8 else curve * (1 + distance)
    return f, lircmop_constraints(number, f)


def lircmop_curve(number: int, t: hf.Floats) -> hf.Floats:
    """The front (n, 2) that LIR-CMOP5 to 12 would have without constraints, at x1 = t."""
    shape = np.column_stack([t, 1 - t ** (0.5 if number in (5, 7, 10, 11) else 2)])
    return np.asarray(shape + LIFT if number <= 8 else shape * (1 + LIFT))


def lircmop_constraints(number: int, f: hf.Floats) -> hf.Floats:
    """The constraints (..., k) of LIR-CMOP5 to 12 at the objectives f (..., 2). The axes are turned by 45 degrees."""
    out, along = (f[..., 0] + f[..., 1]) / np.sqrt(2), (f[..., 0] - f[..., 1]) / np.sqrt(2)
    g = [
        0.1 - ((out - (p + q) / np.sqrt(2)) / a) ** 2 - ((along - (p - q) / np.sqrt(2)) / b) ** 2
        for p, q, a, b in _ELLIPSES[number]
    ]
    if number in _WAVES:
        g.append(_WAVES[number] - out + np.sin(4 * np.pi * along))
    return np.stack(g, axis=-1)


def re23_design(x: hf.Floats) -> hf.Floats:
    """What jMetalPy's RE23 must be given: the first two variables count sixteenths of an inch."""
    return np.hstack([np.round(x[:, :2]) / 16, x[:, 2:]])
