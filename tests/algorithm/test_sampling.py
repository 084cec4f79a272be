from collections import Counter
from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_hyflexa import HyFLEXALasso
from sklearn_hyflexa.algorithm import (
    DoublyUniform,
    Full,
    Importance,
    Nice,
    Nonoverlapping,
    Sequential,
    Uniform,
)
from sklearn_hyflexa.algorithm.sampling.drawing import Drawer, resolve_sampling
from tests.oracles import fixture_h

N_DRAWS = 2000
# The seeds are fixed, so this only has to be far below the p-value of a right distribution.
SIGNIFICANCE = 1e-5


def draws(option, n_blocks, fraction=0.5, curvatures=None, owners=None, count=N_DRAWS):
    sample = Drawer(
        resolve_sampling(option, fraction, "full"),
        np.arange(n_blocks),
        np.ones(n_blocks) if curvatures is None else curvatures,
        lambda: owners,
        lambda: np.random.default_rng(0),
    )
    return [sample() for _ in range(count)]


def assert_chances(sets, chances):
    counts = np.bincount(np.concatenate(sets), minlength=len(chances))
    lowest, highest = stats.binom.interval(1 - SIGNIFICANCE / len(chances), len(sets), chances)
    assert ((lowest <= counts) & (counts <= highest)).all()


def coins(*chances):
    return lambda drawn: np.prod([c if i in drawn else 1 - c for i, c in enumerate(chances)])


@pytest.mark.parametrize(
    ("option", "chance_of"),
    [
        ("nice", lambda drawn: (len(drawn) == 2) / 6),
        ("nonoverlapping", lambda drawn: (drawn in [(0, 1), (2, 3)]) / 2),
        ("sequential", lambda drawn: (len(drawn) == 1) / 4),
        (Uniform(0.3), coins(0.3, 0.3, 0.3, 0.3)),
        (
            DoublyUniform(size_weights=[1, 0, 2, 1]),
            lambda drawn: [0, 0.25, 0, 0.5, 0.25][len(drawn)] / comb(4, len(drawn)),
        ),
        ([1, 2, 3, 4], coins(0.2, 0.4, 0.6, 0.8)),
        (Importance([1, 1, 2, 100]), coins(0.25, 0.25, 0.5, 1)),
    ],
)
def test_each_set_has_the_chance_that_its_rule_defines(option, chance_of):
    counts = Counter(tuple(drawn) for drawn in draws(option, 4))
    expected = np.array([N_DRAWS * chance_of(drawn) for drawn in counts])
    assert expected.all()
    assert expected.sum() == pytest.approx(N_DRAWS)
    assert stats.chisquare(list(counts.values()), expected).pvalue > SIGNIFICANCE


@pytest.mark.parametrize(
    "sampling",
    [
        Nice(0.01),
        Nice(0.7),
        Uniform(0.6),
        DoublyUniform(0.2),
        Nonoverlapping(0.3),
        Importance(np.arange(1.0, 1001), 0.01),
        Sequential(),
        Full(),
    ],
    ids=lambda sampling: type(sampling).__name__,
)
def test_draws_from_many_blocks_are_sorted_and_have_the_stated_chances(sampling):
    sets = draws(sampling, 1000, count=1000)
    assert all((np.diff(drawn) > 0).all() for drawn in sets)
    assert_chances(sets, sampling.probabilities(1000))


@pytest.mark.parametrize(
    "name", ["nice", "nonoverlapping", "uniform", "doubly_uniform", "importance"]
)
def test_block_fraction_is_the_mean_share_of_a_draw(name):
    assert_chances(draws(name, 20, fraction=0.25, count=1000), np.full(20, 0.25))


def test_importance_follows_the_curvature_but_forgets_no_block():
    sets = draws("importance", 4, fraction=0.25, curvatures=np.array([1e-30, 1, 1, 2]))
    assert_chances(sets, np.array([0.1, 1, 1, 2]) / 4.1)


@pytest.mark.parametrize("rule", [Nice, Uniform, DoublyUniform, Nonoverlapping])
def test_a_draw_can_be_spread_over_the_workers(rule):
    owners = np.repeat([0, 2, 3], [8, 8, 16])
    sets = draws(rule(0.25, per_worker=True), 32, owners=owners, count=500)
    for drawn in sets:
        quotas = len(drawn) * np.array([0.25, 0, 0.25, 0.5])
        assert np.abs(np.bincount(owners[drawn], minlength=4) - quotas).max() < 1
    assert_chances(sets, np.full(32, 0.25))


class Scripted:
    def __init__(self, drawn=(2, 0, 2, 1), chances=(1, 1, 1)):
        self.drawn, self.chances = drawn, chances

    def draw(self, n_blocks, rng):
        return self.drawn

    def probabilities(self, n_blocks):
        return self.chances


@pytest.mark.parametrize("surrogate", ["joint", "exact"])
def test_a_callers_object_may_draw_in_any_order_and_with_repeats(surrogate):
    model = HyFLEXALasso(sampling=Scripted(), surrogate=surrogate, tol=1e-12).fit(*fixture_h())
    assert_allclose(model.coef_, [2, -3, 0], atol=1e-5)
    assert_array_equal(model.history_["n_sampled"], 3)


def test_a_callers_sampling_is_left_unchanged():
    sampling = Nice()
    HyFLEXALasso(sampling=sampling, block_fraction=0.3).fit(*fixture_h())
    assert sampling.fraction is None


@pytest.mark.parametrize("sampling", [[1, 0, 1], Scripted(chances=[1, 0, 1])])
def test_a_sampling_that_gives_a_block_no_chance_is_refused(sampling):
    with pytest.raises(ValueError, match=r"sampling must give every block a chance.*block 1"):
        HyFLEXALasso(sampling=sampling).fit(*fixture_h())


@pytest.mark.parametrize(
    "sampling",
    [
        "greedy",
        None,
        Nice,
        Nice(0),
        Uniform(per_worker="yes"),
        DoublyUniform(0.5, size_weights=[1]),
        DoublyUniform(size_weights=[-1, 2]),
        [1, 1],
        [1, np.nan, 1],
        Scripted(drawn=[3]),
        Scripted(drawn=[-1]),
        Scripted(drawn=[0.5]),
    ],
)
def test_a_bad_sampling_is_named(sampling):
    with pytest.raises(ValueError, match="sampling"):
        HyFLEXALasso(sampling=sampling).fit(*fixture_h())
