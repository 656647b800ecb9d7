import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog
from scipy.sparse import csr_array

from evlab.budget import Budget
from evlab.engines import first_order
from evlab.engines.solver import Subproblem, maximise_binary, maximise_cvxpy


def test_a_cvxpy_bound_includes_the_constant():
    x = cp.Variable(3, boolean=True)
    problem = cp.Problem(cp.Maximize(np.array([5, 4, 3]) @ x + 1000), [cp.sum(x) <= 2])
    assert maximise_cvxpy(problem, Budget(10), 0).bound == approx(1009)
    assert x.value == approx([1, 1, 0])


def test_an_infeasible_empty_row_is_not_dropped():
    x = cp.Variable(2, boolean=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [csr_array([[1.0, 1], [0, 0]]) @ x >= 1])
    assert not maximise_cvxpy(problem, Budget(10), 0).found


@pytest.mark.parametrize(("cutoff", "chosen", "bound"), [(0, [0, 0, 1], 3), (3.5, None, 3.5)])
def test_a_binary_program_respects_its_cutoff(cutoff, chosen, bound):
    odd_cycle = csr_array([[1.0, 1, 0], [0, 1, 1], [1, 0, 1]])
    limits = np.full(3, -np.inf), np.ones(3)
    x, proven = maximise_binary(
        np.array([2.5, 2.5, 3]), odd_cycle, *limits, Subproblem(cutoff, 100), Budget(10)
    )
    assert (None if x is None else list(x)) == chosen
    assert proven == approx(bound)


@pytest.mark.parametrize("seed", range(5))
def test_the_first_order_method_reaches_the_simplex_optimum(seed):
    rng = np.random.default_rng(seed)
    matrix = np.hstack([np.eye(12), rng.random((12, 30)) < 0.3])
    matrix = matrix[:, matrix.any(axis=0)]
    values, x, duals = rng.random(matrix.shape[1]), np.zeros(matrix.shape[1]), np.zeros(12)
    for _ in range(50):
        first_order.improve(
            values, csr_array(matrix.T), np.full(12, -1e30), np.ones(12), x, duals, 1.0
        )
    optimum = -linprog(-values, A_ub=matrix, b_ub=np.ones(12)).fun
    assert (values @ x, duals.sum()) == approx((optimum, optimum), rel=1e-4)
