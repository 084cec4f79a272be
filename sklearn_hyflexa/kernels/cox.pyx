"""Cox's partial likelihood, in passes over the rows and over the distinct event times.

With r = weight * exp(z), let `tied` sum r over a time's events, which weigh W together, and `rest`
over the other rows at risk. The time adds

    W / d * sum(log(rest + (1 - l / d) * tied) for l in range(d)) - sum(weight * z over its events),

where d is the number of events by Efron's rule, and one by Breslow's. A row's derivative is its
expected number of events, r times its cumulative hazard, less the observed one. The expected number
also bounds the Hessian from above, as a diagonal, and is given as the second derivative.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log, log1p

from .loss cimport LossKernel
from .vector cimport LossOp, clear, dot, loss_op

from .loss import NAMES

# Sums of r within this factor of one are safe from overflow and underflow.
cdef double RANGE = 1e100
# A difference of compensated sums keeps all its digits down to this share of them.
cdef double LEAST_SHARE = 1e-12
# Derivatives that differ by this share of the events' weight are equal up to rounding.
cdef double ROUNDING = 1e-14


cdef inline void add_compensated(double* total, double term) noexcept nogil:
    """Knuth's two-sum: total[1] gathers what rounding drops from total[0]."""
    cdef double rounded = total[0] + term
    cdef double taken = rounded - total[0]
    total[1] += (total[0] - (rounded - taken)) + (term - taken)
    total[0] = rounded


cdef inline double log_add(double a, double b) noexcept nogil:
    if a == -INFINITY or b == -INFINITY:
        return b if a == -INFINITY else a
    return max(a, b) + log1p(exp(-fabs(a - b)))


cdef class PartialLikelihood(LossKernel):
    """Minus the log partial likelihood, less the lower bound `saturated`.

    Row i is at risk from time ``firsts[i]`` to time ``bins[i] // 2``, and its bin is even if it
    ends in an event. A row that is never at risk starts at `n_times`, in the last bin. No row
    is at risk both before a time that `restarts` and at it.
    """

    cdef const Py_ssize_t[::1] firsts, bins, n_terms
    cdef const unsigned char[::1] restarts
    cdef const double[::1] exposed, events, masses  # weights: of rows at risk, of events, by time
    cdef double[::1] risks, zeros
    cdef double[:, ::1] sums  # by time: tied, rest
    cdef double[:, ::1] hazards  # by time: what it adds for its events, and for the rest
    cdef double[:, ::1] running
    cdef Py_ssize_t n_times
    cdef double total_mass
    cdef bint is_nested, is_in_logs
    cdef LossOp exponential
    cdef readonly double saturated
    cdef object __weakref__

    def __init__(self, targets, weights, firsts, bins, restarts, bint is_efron):
        LossKernel.__init__(self, targets, weights)
        self.firsts, self.bins, self.restarts = firsts, bins, restarts.view(np.uint8)
        self.n_times = n_times = len(restarts)
        self.is_nested = restarts[firsts[firsts < n_times]].all()
        self.exposed = weights * (firsts < n_times)
        self.events = events = weights * targets[0]
        self.masses = masses = np.bincount(bins, events, 2 * n_times)[:2 * n_times:2].copy()
        self.n_terms = np.ones(n_times, np.intp)
        if is_efron:
            self.n_terms = np.bincount(bins, None, 2 * n_times)[:2 * n_times:2].copy()
        self.risks, self.zeros = np.zeros((2, self.n_rows))
        self.sums, self.hazards, self.running = np.zeros((3, n_times + 1, 2))
        self.total_mass = masses.sum()
        self.exponential = loss_op(NAMES.index("poisson"))  # the loss of a count of zero
        cdef Py_ssize_t t
        for t in range(self.n_times):
            self.saturated += self.time_term(t, self.masses[t], 0)

    def log_hazards(self, const double[:, ::1] z):
        """Return the log of each time's increment of the cumulative hazard of a row with z = 0."""
        cdef double[:, ::1] out = np.empty((2, self.n_rows))
        self.evaluate(&z[0, 0], &out[0, 0], &out[1, 0])
        hazards = np.array(self.hazards[:self.n_times, 1])
        return (hazards if self.is_in_logs else np.log(hazards)) - self.centre(&z[0, 0])

    def gaps(self, const double[:, :, ::1] z, const double[:, :, ::1] slopes):
        """Bound ``conjugate(slope) - slope @ z`` at each pair; by infinity if nothing is known.

        Add the loss, and this is the least weighted Kullback-Leibler divergence, from the risk
        sets' probabilities, of others that have these slopes. A chi-squared distance bounds it.
        """
        result = np.empty(z.shape[0])
        cdef double[::1] out = result
        cdef double[:, ::1] derivatives = np.empty((2, self.n_rows))
        cdef double[:, ::1] table = np.empty((2 * self.n_times + 1, 3))
        cdef double* first = &derivatives[0, 0]
        cdef double* second = &derivatives[1, 0]
        cdef double value, gap
        cdef Py_ssize_t point
        with nogil:
            for point in range(z.shape[0]):
                value, gap = self.evaluate(&z[point, 0, 0], first, second), INFINITY
                if self.is_nested and not self.is_in_logs:
                    gap = self.nested_distance(&slopes[point, 0, 0], first, second, table)
                if not gap < INFINITY and not self.is_in_logs:
                    gap = self.mixture_distance(&slopes[point, 0, 0], first)
                out[point] = gap - value
        return result

    cdef inline double centre(self, const double* z) noexcept nogil:
        """The events' mean z. Once that is taken from z, their own terms sum to zero."""
        return dot(&self.events[0], z, self.n_rows) / self.total_mass

    cdef double evaluate(self, const double* z, double* first, double* second) noexcept nogil:
        cdef const double* events = &self.events[0]
        cdef const double* zeros = &self.zeros[0]
        cdef double centre = self.centre(z), value = 0
        cdef Py_ssize_t n = self.n_rows, i, t
        for i in range(n):
            first[i] = z[i] - centre
        self.exponential(first, zeros, zeros, &self.exposed[0], 0, n, &self.risks[0], second)
        self.is_in_logs = not (self.sum_nested() if self.is_nested else self.sum_delayed())
        if not self.is_in_logs:
            for t in range(self.n_times):
                value += self.time_term(t, self.sums[t, 0], self.sums[t, 1])
            if self.is_nested:
                self.expect_nested(second)
            else:
                self.is_in_logs = not self.expect_delayed(second)
        if self.is_in_logs:
            value = self.evaluate_in_logs(first, second)
        for i in range(n):
            first[i] = second[i] - events[i]
        return 0 if value < self.saturated else value - self.saturated

    cdef inline double time_term(self, Py_ssize_t t, double tied, double rest) noexcept nogil:
        """Write a time's hazards, and return its weighted logarithms."""
        cdef Py_ssize_t count = self.n_terms[t], k
        cdef double mass = self.masses[t], logs = 0, own = 0, others = 0, share, size
        if count == 1:
            self.hazards[t, 0] = self.hazards[t, 1] = mass / (rest + tied)
            return mass * log(rest + tied)
        for k in range(count):
            share = (count - k) / <double>count
            size = rest + share * tied
            logs += log(size)
            own += share / size
            others += 1 / size
        mass /= count
        self.hazards[t, 0], self.hazards[t, 1] = mass * own, mass * others
        return mass * logs

    cdef bint sum_nested(self) noexcept nogil:
        """Write `sums` where each risk set holds the next, and say whether they are in range."""
        cdef double* sums = &self.sums[0, 0]
        cdef const double* risks = &self.risks[0]
        cdef const Py_ssize_t* bins = &self.bins[0]
        cdef double later = 0
        cdef Py_ssize_t i, t
        clear(sums, 2 * self.n_times + 2)
        for i in range(self.n_rows):
            sums[bins[i]] += risks[i]
        for t in range(self.n_times - 1, -1, -1):
            sums[2 * t + 1] += later
            later = sums[2 * t + 1] + sums[2 * t]
            if not 1 / RANGE < later < RANGE:
                return False
            if self.restarts[t]:
                later = 0
        return True

    cdef void expect_nested(self, double* out) noexcept nogil:
        cdef double* cumulative = &self.running[0, 0]
        cdef const double* risks = &self.risks[0]
        cdef const Py_ssize_t* bins = &self.bins[0]
        cdef double earlier = 0
        cdef Py_ssize_t i, t
        for t in range(self.n_times):
            if self.restarts[t]:
                earlier = 0
            cumulative[2 * t] = earlier + self.hazards[t, 0]
            earlier += self.hazards[t, 1]
            cumulative[2 * t + 1] = earlier
        cumulative[2 * self.n_times] = 0
        for i in range(self.n_rows):
            out[i] = risks[i] * cumulative[bins[i]]

    cdef inline Py_ssize_t stop(self, Py_ssize_t i) noexcept nogil:
        """Row i is among the rest from its first time up to this one, at which any event is."""
        return (self.bins[i] + 1) >> 1

    cdef bint sum_delayed(self) noexcept nogil:
        """Write `sums` as rows enter and leave, and say whether they have kept their digits."""
        cdef double[2] rest = [0, 0]
        cdef double total = 0, risk
        cdef Py_ssize_t i, t
        clear(&self.sums[0, 0], 2 * self.n_times + 2)
        clear(&self.running[0, 0], 2 * self.n_times + 2)
        for i in range(self.n_rows):
            risk = self.risks[i]
            total += risk
            (&self.sums[0, 0])[self.bins[i]] += risk
            add_compensated(&self.running[self.firsts[i], 0], risk)
            add_compensated(&self.running[self.stop(i), 0], -risk)
        for t in range(self.n_times):
            add_compensated(rest, self.running[t, 0])
            add_compensated(rest, self.running[t, 1])
            self.sums[t, 1] = max(rest[0] + rest[1], 0)
            if not self.sums[t, 0] + self.sums[t, 1] > LEAST_SHARE * total:
                return False
        return 1 / RANGE < total < RANGE

    cdef bint expect_delayed(self, double* out) noexcept nogil:
        cdef double[2] total = [0, 0]
        cdef double least = INFINITY, hazard
        cdef Py_ssize_t i, t, first, stop
        self.running[0, 0] = self.running[0, 1] = 0
        for t in range(self.n_times):
            least = min(least, self.hazards[t, 0])
            add_compensated(total, self.hazards[t, 1])
            self.running[t + 1, 0], self.running[t + 1, 1] = total[0], total[1]
        for i in range(self.n_rows):
            first, stop = self.firsts[i], self.stop(i)
            hazard = self.running[stop, 0] - self.running[first, 0]
            hazard += self.running[stop, 1] - self.running[first, 1]
            out[i] = self.risks[i] * (hazard + (self.events[i] > 0) * self.hazards[stop, 0])
        return least > LEAST_SHARE * total[0]

    cdef double evaluate_in_logs(self, const double* z, double* out) noexcept nogil:
        """Serve any range of z, by a segment tree over the times in which nothing is subtracted."""
        cdef double* tree = &self.running[0, 0]
        cdef Py_ssize_t size = self.n_times, n_nodes, i, t, k
        cdef Py_ssize_t[128] nodes
        cdef double value = 0, top, rest, hazard
        for t in range(size):
            tree[t] = tree[size + t] = self.sums[t, 0] = -INFINITY
        for i in range(self.n_rows):
            if self.exposed[i]:
                out[i], t = z[i] + log(self.exposed[i]), self.stop(i)
                for k in range(cover(size + self.firsts[i], size + t, nodes)):
                    tree[nodes[k]] = log_add(tree[nodes[k]], out[i])
                if self.events[i]:
                    self.sums[t, 0] = log_add(self.sums[t, 0], out[i])
        for k in range(2, 2 * size):
            tree[k] = log_add(tree[k], tree[k // 2])

        for t in range(size):
            top = max(self.sums[t, 0], tree[size + t])
            rest = exp(tree[size + t] - top)
            value += self.masses[t] * top + self.time_term(t, exp(self.sums[t, 0] - top), rest)
            for k in range(2):
                self.hazards[t, k] = log(self.hazards[t, k]) - top
            tree[size + t] = self.hazards[t, 1]

        for k in range(size - 1, 0, -1):
            tree[k] = log_add(tree[2 * k], tree[2 * k + 1])
        for i in range(self.n_rows):
            t = self.stop(i)
            hazard = self.hazards[t, 0] if self.events[i] else -INFINITY
            n_nodes = cover(size + self.firsts[i], size + t, nodes)
            for k in range(n_nodes):
                hazard = log_add(hazard, tree[nodes[k]])
            out[i] = exp(out[i] + hazard) if self.exposed[i] else 0
        return value

    cdef double nested_distance(
        self, const double* slopes, const double* first, const double* second, double[:, ::1] table
    ) noexcept nogil:
        """Return ``e @ v``, where ``e = slopes - first`` and the Hessian takes v to e.

        That is the distance of the probabilities ``p * (1 + v - p @ v)``, if none is negative. In
        nested risk sets, the Hessian is diagonal in each bin's lead over the mean v of later bins.
        An Efron term counts as a mixture of two such sets: with its events, and without.
        """
        cdef double distance = 0, error, expected, ratio, risk, share, lead
        cdef double later_risk = 0, later_error = 0, headroom = 0  # the mean v, less the least
        cdef Py_ssize_t i, at
        for at in range(2 * self.n_times + 1):
            table[at, 0], table[at, 1], table[at, 2] = 0, 0, INFINITY
        for i in range(self.n_rows):
            error, at = slopes[i] - first[i], self.bins[i]
            ratio = error / (second[i] + 1e-300)
            distance += error * ratio
            table[at, 0] += error
            table[at, 1] += second[i]
            table[at, 2] = min(table[at, 2], ratio)
        distance *= 1 + ROUNDING
        for at in range(2 * self.n_times - 1, -1, -1):
            error, expected = table[at, 0], table[at, 1]
            if expected:
                risk, ratio = expected / (&self.running[0, 0])[at], error / expected
                lead = ratio - later_error / expected * (risk / later_risk) if later_risk else 0
                share = later_risk / (later_risk + risk)
                distance += share * expected * lead * lead - error * ratio
                headroom = max(headroom + (1 - share) * lead, ratio - table[at, 2] - share * lead)
                later_risk += risk
                later_error += error
                if not headroom <= 1:
                    return INFINITY
            if at % 2 == 0 and self.restarts[at // 2]:
                if not fabs(later_error) <= ROUNDING * self.total_mass:
                    return INFINITY
                later_risk = later_error = headroom = 0
        return distance

    cdef double mixture_distance(self, const double* slopes, const double* first) noexcept nogil:
        """For ``slopes = s * first``, bound the distance of ``s * p + (1 - s) * observed``."""
        cdef Py_ssize_t n = self.n_rows, i, t
        cdef double scale = dot(slopes, first, n) / (dot(first, first, n) + 1e-300)
        cdef double distance = 0, error = 0, size
        scale = min(max(scale, 0), 1)
        for i in range(n):
            error += fabs(slopes[i] - scale * first[i])
            if self.events[i]:
                t = self.stop(i)
                size = self.sums[t, 0] + self.n_terms[t] * self.sums[t, 1]
                distance += self.events[i] ** 2 / self.masses[t] * size / self.risks[i]
        return (1 - scale) ** 2 * distance if error <= ROUNDING * self.total_mass else INFINITY


cdef inline Py_ssize_t cover(Py_ssize_t low, Py_ssize_t high, Py_ssize_t* nodes) noexcept nogil:
    """Write the nodes of a segment tree that make up the leaves low:high, and count them."""
    cdef Py_ssize_t count = 0
    while low < high:
        if low & 1:
            nodes[count] = low
            count += 1
        if high & 1:
            nodes[count] = high - 1
            count += 1
        low, high = (low + 1) >> 1, high >> 1
    return count
