"""The logarithmic barrier of a penalty and its bounds, with primal-dual second derivatives.

``a |x|`` is the least ``a t`` in the cone ``|x| <= t``. With the cone's barrier at the weight mu,
and t eliminated, it becomes ``q - mu log(mu + q)``, where ``q = sqrt(mu^2 + a^2 |x|^2)``. Its
Hessian changes too fast for Newton's method, so the dual variables get estimates of their own
(Andersen, Christiansen, Conn and Overton).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.penalties.term import Box
from sklearn_hyflexa.precision import ROUNDING
from sklearn_hyflexa.typing import Floats, Indices

# A step leaves at least this share of each distance to a boundary, primal or dual.
_KEPT = 0.01
# A barrier alone would push a variable with one bound away for ever. Its pull is cancelled at this
# many times the variable's natural size.
_FAR = 1e4
# The least share of a group's curvature across x that it keeps along x, for Cholesky's sake.
_LEAST_RADIAL = 1e-13


class Cones:
    """Norms of equally many variables: each row of `members`, at its entry of `strengths`."""

    def __init__(self, members: Indices, strengths: Floats) -> None:
        self.members, self._strengths = members, strengths[:, None]
        self._duals: Floats = np.zeros(members.shape)

    def sizes(self, x: Floats) -> Floats:
        """Return each norm's term in the penalty."""
        sizes: Floats = np.linalg.norm(self._strengths * x[self.members], axis=1)
        return sizes

    def change(self, x: Floats, step: Floats, mu: float) -> float:
        """Return the barrier's change over a step, without cancellation."""
        before, move = self._strengths * x[self.members], self._strengths * step[self.members]
        after = before + move
        old, new = (np.sqrt(mu * mu + _dots(y, y)) for y in (before, after))
        rises = _dots(move, before + after) / (old + new)
        return float((rises - mu * np.log((mu + new) / (mu + old))).sum())

    def linearise(self, x: Floats, mu: float) -> tuple[Floats, Floats]:
        """Return each cone's gradient and Hessian."""
        y = self._strengths * x[self.members]
        q = np.sqrt(mu * mu + _dots(y, y))
        self._slopes, self._directions, self._inverses = y / (mu + q), y / q, 1 / (mu + q)
        outer = self._duals[:, :, None] * self._directions[:, None]
        shape = (1 + _LEAST_RADIAL) * np.eye(y.shape[1]) - (outer + outer.swapaxes(1, 2)) / 2
        factors = self._strengths * self._inverses * self._strengths
        return self._strengths * self._slopes, factors[:, :, None] * shape

    def fix(
        self, x: Floats, is_active: NDArray[np.bool_], may_vanish: NDArray[np.bool_]
    ) -> Indices:
        """Put x on the apex of each active cone, and return the variables that must now stay."""
        members: Indices = self.members[is_active & may_vanish[self.members].all(axis=1)]
        x[members] = 0
        return members

    def follow(self, step: Floats) -> None:
        """Take the dual variables' Newton step, and bring them back inside the unit ball."""
        move = self._strengths * step[self.members]
        duals = self._slopes + self._inverses * (move - self._duals * _dots(self._directions, move))
        radii = 1 - _KEPT * (1 - np.sqrt(_dots(self._duals, self._duals)))
        self._duals = duals * (radii / np.maximum(np.sqrt(_dots(duals, duals)), radii))


class SingularValues(Cones):
    """The nuclear norm of the variables as a matrix: the same barrier, on each singular value."""

    def __init__(self, shape: tuple[int, int], strength: float) -> None:
        places = np.arange(shape[0] * shape[1]).reshape(shape)
        self._places = places if shape[0] >= shape[1] else places.T
        self.members, self._strength = self._places.reshape(1, -1), strength
        self._duals = np.zeros(min(shape))

    def sizes(self, x: Floats) -> Floats:
        sizes: Floats = self._strength * np.linalg.svd(x[self._places], compute_uv=False)
        return sizes

    def change(self, x: Floats, step: Floats, mu: float) -> float:
        old, new = np.hypot(mu, self.sizes(x)), np.hypot(mu, self.sizes(x + step))
        noise = ROUNDING * float(old.max())  # which must not pass for a rise
        return float((new - old - mu * np.log((mu + new) / (mu + old))).sum()) - noise

    def linearise(self, x: Floats, mu: float) -> tuple[Floats, Floats]:
        left, values, right = np.linalg.svd(self._strength * x[self._places], full_matrices=False)
        q, count = np.hypot(mu, values), len(values)
        inverses, halves = 1 / (mu + q), np.arcsinh(values / mu) / 2
        self._slopes, self._directions, self._inverses = values * inverses, values / q, inverses
        self._vectors = left, right
        # The curvatures of symmetric and of skew changes in the singular vectors' coordinates.
        means = np.sqrt(np.outer(inverses, inverses))
        even, odd = (means / np.cosh(halves[:, None] + sign * halves) for sign in (1, -1))
        np.fill_diagonal(even, inverses * (1 - self._duals * self._directions))
        pairs = np.einsum("ai,jb->ijab", left, right).reshape(count, count, -1)
        images = ((even + odd) / 2 - inverses)[:, :, None] * pairs
        images += ((even - odd) / 2)[:, :, None] * pairs.swapaxes(0, 1)
        hessian = pairs.reshape(count**2, -1).T @ images.reshape(count**2, -1)
        across = (right.T * (inverses + _LEAST_RADIAL * inverses.max())) @ right
        rows = np.arange(len(left))
        hessian.reshape(2 * self._places.shape)[rows, :, rows] += across
        gradient = self._strength * (left * self._slopes) @ right
        return gradient.reshape(1, -1), self._strength**2 * hessian[None]

    def follow(self, step: Floats) -> None:
        left, right = self._vectors
        move = self._strength * (left * (step[self._places] @ right.T)).sum(axis=0)
        duals = self._slopes + self._inverses * move * (1 - self._duals * self._directions)
        self._duals = np.clip(duals, 0, 1 - _KEPT * (1 - self._duals))

    def fix(
        self, x: Floats, is_active: NDArray[np.bool_], may_vanish: NDArray[np.bool_]
    ) -> Indices:
        left, values, right = np.linalg.svd(x[self._places], full_matrices=False)
        x[self._places] = (left * (values * ~is_active)) @ right
        return self.members


def _dots(left: Floats, right: Floats) -> Floats:
    dots: Floats = (left * right).sum(axis=1, keepdims=True)
    return dots


class Barrier:
    """``ridges @ x**2 / 2`` plus the `cones`, inside a box. `units` are natural sizes of x.

    It keeps x, which starts strictly inside the box, and the variables that are `is_fixed`.
    """

    def __init__(
        self, cones: list[Cones], ridges: Floats, box: Box, x: Floats, units: Floats, push: float
    ) -> None:
        self._cones, self._ridges = cones, ridges
        self.is_fixed: NDArray[np.bool_] = box.lower == box.upper
        margins = np.minimum(push * units, _KEPT * (box.upper - box.lower))
        self.x = np.clip(x, box.lower + margins, box.upper - margins)
        bounds = np.array(box)
        sides, self._bounded = np.nonzero(np.isfinite(bounds) & ~self.is_fixed)
        self._bounds, self._signs = bounds[sides, self._bounded], 1.0 - 2 * sides
        # Slacks are followed apart from x, whose rounding is far coarser than they become.
        slacks = self._signs * (self.x[self._bounded] - self._bounds)
        self._slacks = np.maximum(slacks, margins[self._bounded])
        self._drags = 1 / (_FAR * (self._slacks + units[self._bounded]))
        self._multipliers: Floats | None = None
        self._box = box
        #: The barrier's minimum is within this many times mu of the problem's.
        self.degree = len(self.distances())

    def penalty(self) -> float:
        """Return the penalty itself."""
        norms = sum(float(cones.sizes(self.x).sum()) for cones in self._cones)
        return norms + float(self._ridges * self.x @ self.x) / 2

    def distances(self) -> Floats:
        """Return the distance to each bound, and then to each cone's apex."""
        return np.concatenate([self._slacks, *(cones.sizes(self.x) for cones in self._cones)])

    def fix(self, is_active: NDArray[np.bool_]) -> None:
        """Fix variables on the active bounds and apexes, in the order of `distances`."""
        count = len(self._slacks)
        is_met, is_active = is_active[:count], is_active[count:]
        self.x[self._bounded[is_met]] = self._bounds[is_met]
        self.is_fixed[self._bounded[is_met]] = True
        for cones in self._cones:
            own, is_active = np.split(is_active, [len(cones.sizes(self.x))])
            self.is_fixed[cones.fix(self.x, own, np.clip(0, *self._box) == 0)] = True

    def linearise(self, mu: float) -> tuple[Floats, Floats]:
        """Return the gradient and the Hessian's upper Cholesky factor, in the moving variables."""
        size, moving = len(self.x), np.flatnonzero(~self.is_fixed)
        if self._multipliers is None:
            self._multipliers = mu / self._slacks
        pulls = self._signs * mu * (self._drags - 1 / self._slacks)
        gradient = self._ridges * self.x + np.bincount(self._bounded, pulls, size)
        diagonal = self._ridges + np.bincount(self._bounded, self._multipliers / self._slacks, size)
        groups = []
        for cones in self._cones:
            slopes, hessians = cones.linearise(self.x, mu)
            gradient[cones.members] += slopes
            if cones.members.shape[1] == 1:
                diagonal[cones.members] += hessians[:, 0]
            else:
                groups.append((cones.members, hessians))
        diagonal += 1e-300
        factor = np.diag(np.sqrt(diagonal))
        for members, hessians in groups:
            moves = ~self.is_fixed[members]
            hessians *= moves[:, :, None] & moves[:, None]
            hessians += diagonal[members][:, None] * np.eye(members.shape[1])
            factor[members[:, None], members[:, :, None]] = np.linalg.cholesky(hessians)
        return gradient[moving], factor if len(moving) == size else factor[np.ix_(moving, moving)]

    def longest(self, step: Floats) -> float:
        """Return the largest share of a step that keeps clear of the bounds."""
        rate = float((-self._signs * step[self._bounded] / self._slacks).max(initial=0))
        return (1 - _KEPT) / max(rate, 1 - _KEPT)

    def change(self, step: Floats, mu: float) -> float:
        """Return the change over a step."""
        moves = self._signs * step[self._bounded]
        walls = mu * float(self._drags @ moves - np.log1p(moves / self._slacks).sum())
        norms = sum(cones.change(self.x, step, mu) for cones in self._cones)
        return walls + norms + float(self._ridges * step @ (self.x + step / 2))

    def move(self, step: Floats, size: float, mu: float) -> None:
        """Move x by this share of a Newton step, and the dual variables by all of it."""
        assert self._multipliers is not None
        moves = self._signs * step[self._bounded]
        multipliers = (mu - self._multipliers * moves) / self._slacks
        self._multipliers = np.maximum(multipliers, _KEPT * self._multipliers)
        self._slacks = self._slacks + size * moves
        for cones in self._cones:
            cones.follow(step)
        self.x = np.clip(self.x + size * step, *self._box)
