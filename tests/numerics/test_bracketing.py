import math

import pytest

from solvers.numerics.bracketing import Point, brackets, root_between


def test_a_root_is_found_to_the_precision_asked():
    root = root_between(lambda x: x * x - 2, Point(1, -1), Point(2, 2), 1e-12)
    assert root.converged and root.x == pytest.approx(math.sqrt(2), rel=1e-12)


def test_a_search_that_fails_says_so():
    assert not root_between(lambda x: math.nan, Point(1, -1), Point(2, 2), 1e-12).converged


@pytest.mark.parametrize(("depth", "roots"), [(1e-6, 2), (-1e-6, 0)])
def test_two_roots_between_the_same_samples_are_bracketed(depth, roots):
    def dip(x):
        return math.log(x / 2.6) ** 2 - depth

    found = list(brackets(dip, [0.5, 1, 2, 4, 8], 1e-12))
    assert len(found) == roots
    assert all(left.value * right.value < 0 for left, right in found)
