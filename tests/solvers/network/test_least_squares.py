import numpy as np
import pytest

from solvers.network.active_set import nearest
from solvers.network.least_squares import guess_nearest
from solvers.network.program import Program


@pytest.mark.parametrize("seed", range(10))
def test_the_guess_is_the_exact_methods_answer(seed):
    random = np.random.default_rng(seed)
    start = random.uniform(0, 1, 12)
    equalities = random.normal(size=(seed % 3, 12))
    inequalities = random.normal(size=(8, 12))
    nothing = np.zeros(12)
    at_most = inequalities @ start + random.choice([0, 0.3], 8)
    program = Program(nothing, nothing, nothing, nothing + 1, equalities, equalities @ start, inequalities, at_most)
    matrix = random.normal(size=(30, 12))
    target = random.normal(size=30) * 5
    expected = nearest(program, start, matrix, target)
    assert abs(expected - start).max() > 0.01
    assert guess_nearest(program, start, matrix, target) == pytest.approx(expected, abs=1e-8)
