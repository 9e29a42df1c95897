"""Copula densities and the analytic gradients of their logarithms, one cell at a time.

Each function takes the two margins' features, as `Family.features` makes them, and the working
parameters. It returns the density, then the derivatives of its log with respect to the first
feature of each margin and to the two parameters.
"""

from math import exp, log, log1p, sqrt

from truncstats.arrays import Floats
from truncstats.kernels.jit import kernel

INDEPENDENCE, CLAYTON, FRANK, PLACKETT, NORMAL, STUDENT, GUMBEL, BB1 = range(8)

Features = tuple[float, float, float, float]
Cell = tuple[float, float, float, float, float]


@kernel
def _clayton(x: Features, y: Features, theta: float, softness: float) -> Cell:
    """Features: p = -log u, u^a and 1 - u^a, with a = theta - 1.

    Below theta = 1 the density falls to zero along a curve. ``softness`` rounds that edge, which
    would otherwise put a corner into the likelihood for every cell that it crosses.
    """
    (p, u_a, u_rest, _), (q, v_a, v_rest, _), a = x, y, theta - 1
    if abs(a) < 1e-9:
        return 1 + a * (1 - p) * (1 - q), -a * (1 - q), -a * (1 - p), (1 - p) * (1 - q), 0.0
    edge = 1 / u_a + 1 / v_a - 1
    if a < 0 and edge < 30 * softness:
        if edge < -250 * softness:
            return 0.0, 0.0, 0.0, 0.0, 0.0
        grown = exp(edge / softness)
        log_edge = log(softness * log1p(grown))
        inside = grown / (1 + grown)
        pull = (1 / a + 2) * inside / exp(log_edge) - 1 / (softness * (1 + grown))
        return (
            theta * inside * exp(theta * (p + q) - (1 / a + 2) * log_edge),
            theta - pull * a / u_a,
            theta - pull * a / v_a,
            1 / theta + p + q + log_edge / a**2 - pull * (p / u_a + q / v_a),
            0.0,
        )
    product = u_rest * v_rest
    base = u_a + v_a * u_rest if a > 0 else 1 - product
    log_base = log1p(-product) if product < 0.5 else log(base)
    along_p, along_q = u_a * v_rest / base, v_a * u_rest / base
    return (
        theta * exp(-a * (p + q) - (1 / a + 2) * log_base),
        -a + (1 + 2 * a) * along_p,
        -a + (1 + 2 * a) * along_q,
        1 / theta - p - q + log_base / a**2 + (1 / a + 2) * (p * along_p + q * along_q),
        0.0,
    )


@kernel
def _frank(x: Features, y: Features, t: float, theta: float, growth: float) -> Cell:
    """t = log theta and growth = theta - 1. Features: u, theta^u, theta^u - 1, theta - theta^u."""
    (u, power_u, rise_u, _), (v, power_v, rise_v, rest_v) = x, y
    if abs(t) < 1e-4:
        line_u, line_v = 1 - 2 * u, 1 - 2 * v
        bowl_u, bowl_v = 6 * u * (u - 1) + 1, 6 * v * (v - 1) + 1
        c = 1 - t / 2 * line_u * line_v + t * t / 12 * bowl_u * bowl_v
        return (
            c,
            t * (line_v - t / 2 * line_u * bowl_v) / c,
            t * (line_u - t / 2 * line_v * bowl_u) / c,
            (t / 6 * bowl_u * bowl_v - line_u * line_v / 2) / c,
            0.0,
        )
    inverse = 1 / (power_u * rise_v + rest_v)  # two terms of one sign, so nothing cancels
    share_u, share_v = power_u * rise_v * inverse, power_v * rise_u * inverse
    return (
        t * growth * power_u * power_v * inverse**2,
        t * (1 - 2 * share_u),
        t * (1 - 2 * share_v),
        1 / t + theta / growth + u + v - 2 * (theta * inverse + u * share_u + v * share_v),
        0.0,
    )


@kernel
def _plackett(u: float, v: float, theta: float) -> Cell:
    """The derivative is with respect to log theta."""
    eta, mixed = theta - 1, u + v - 2 * u * v
    top = 1 + eta * mixed
    bottom = 1 + 2 * eta * mixed + (eta * (u - v)) ** 2
    return (
        theta * top / (bottom * sqrt(bottom)),
        eta * ((1 - 2 * v) / top - 3 * (1 - 2 * v + eta * (u - v)) / bottom),
        eta * ((1 - 2 * u) / top - 3 * (1 - 2 * u + eta * (v - u)) / bottom),
        1 + theta * (mixed / top - 3 * (mixed + eta * (u - v) ** 2) / bottom),
        0.0,
    )


@kernel
def _elliptical(x: Features, y: Features, rho: float, df: float, constant: float) -> Cell:
    """df = 0 is the normal. Features: the quantile, minus its log density, and that one's slope.

    The derivative is with respect to atanh rho.
    """
    (s, margin_s, slope_s, _), (t, margin_t, slope_t, _) = x, y
    room = 1 - rho * rho
    distance = (s * s - 2 * rho * s * t + t * t) / room
    joint = distance / 2 if df == 0 else (df + 2) / 2 * log1p(distance / df)
    pull = 1.0 if df == 0 else (df + 2) / (df + distance)
    return (
        exp(constant - joint + margin_s + margin_t) / sqrt(room),
        slope_s - pull * (s - rho * t) / room,
        slope_t - pull * (t - rho * s) / room,
        rho + pull * (s * t - rho * distance),
        0.0,
    )


@kernel
def _bb1(x: Features, y: Features, a: float, beta: float) -> Cell:
    """a = theta - 1, and a = 0 is Gumbel's copula.

    Features: p = -log u, then log((u^-a - 1) / a) and its derivatives with respect to p and a.
    """
    (p, s, s_p, s_a), (q, t, t_q, t_a) = x, y
    smaller = exp(-beta * abs(s - t))
    share = 1 / (1 + smaller) if s > t else smaller / (1 + smaller)
    log_r = max(s, t) + log1p(smaller) / beta
    r = exp(log_r)
    factor, scaled = beta - 1 + (a * beta + 1) * r, a * r
    log_outer = log1p(scaled)
    if scaled < 1e-4:
        inner, inner_a = r * (1 - scaled / 2 + scaled**2 / 3), r * r * (2 * scaled / 3 - 0.5)
    else:
        inner, inner_a = log_outer / a, (scaled / (1 + scaled) - log_outer) / a**2
    rest = (1 - 2 * beta) * log_r + (beta - 1) * (s + t) + (a + 1) * (p + q)
    along_r = 1 - 2 * beta + r * ((a * beta + 1) / factor - (1 + 2 * a) / (1 + scaled))
    along_s, along_t = along_r * share + beta - 1, along_r * (1 - share) + beta - 1
    direct_a = beta * r / factor - inner_a - 2 * r / (1 + scaled) + p + q
    r_beta = (share * s + (1 - share) * t - log_r) / beta
    return (
        factor * exp(rest - inner - 2 * log_outer),
        along_s * s_p + a + 1,
        along_t * t_q + a + 1,
        direct_a + along_s * s_a + along_t * t_a,
        along_r * r_beta - 2 * log_r + (1 + scaled) / factor + s + t,
    )


@kernel
def fill_row(family: int, constants: Floats, row: Floats, columns: Floats, out: Floats) -> None:
    """``out[j]`` becomes the cell of one row and ``columns[j]``.

    A margin's fifth feature is the derivative of its first with respect to its cumulative hazard,
    so the two margin derivatives come out with respect to the cumulative hazards.
    """
    x, (first, second, third) = (row[0], row[1], row[2], row[3]), constants
    for j in range(columns.shape[0]):
        y = (columns[j, 0], columns[j, 1], columns[j, 2], columns[j, 3])
        if family == INDEPENDENCE:
            cell = (1.0, 0.0, 0.0, 0.0, 0.0)
        elif family == CLAYTON:
            cell = _clayton(x, y, first, second)
        elif family == FRANK:
            cell = _frank(x, y, first, second, third)
        elif family == PLACKETT:
            cell = _plackett(x[0], y[0], first)
        elif family <= STUDENT:
            cell = _elliptical(x, y, first, second, third)
        else:
            cell = _bb1(x, y, first, second)
        out[j, 0], out[j, 1], out[j, 2] = cell[0], cell[1] * row[4], cell[2] * columns[j, 4]
        out[j, 3], out[j, 4] = cell[4] if family == GUMBEL else cell[3], cell[4]
