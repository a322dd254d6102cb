"""cvxpylayers. PyTorch and JAX are used if they are installed; the interface is tested without."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpylayers.utils.parse_args import parse_args

import dikin
from dikin.cvxpylayers import DIKIN

RNG = np.random.default_rng(0)
A0, B0, W = RNG.standard_normal((6, 3)), 3 * RNG.standard_normal(6), RNG.standard_normal(3)


def _model(kind):
    x, A, b = cp.Variable(3), cp.Parameter((6, 3)), cp.Parameter(6)
    rules = {
        "qp": [cp.sum(x) == 1, x >= 0],
        "socp": [cp.norm(x) <= 0.5],
        "sdp": [cp.bmat([[0.3 + x[0], x[1]], [x[1], 0.1 - x[2]]]) >> 0],
        "exp": [cp.log_sum_exp(x) <= 0],
        "free": [],
    }[kind]
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b)), rules), [A, b], x


def _by_differences(kind, step=1e-3):
    """The derivative of W·x along A0 squared and along ones in b, by a peer."""
    problem, (A, b), x = _model(kind)
    values = []
    for h in step, -step:
        A.value, b.value = A0 + h * A0**2, B0 + h
        problem.solve(solver="SCS", eps=1e-11)
        values.append(W @ x.value)
    return (values[0] - values[1]) / (2 * step)


KINDS = pytest.mark.parametrize("kind", ["qp", "socp", "sdp", "exp", "free"])


@KINDS
def test_the_interface_agrees_with_differences(kind):
    (problem, parameters, x), solver = _model(kind), DIKIN()
    ctx = parse_args(problem, [x], parameters, None, custom_solver=solver)
    solver.setup(ctx)

    def values(A, b, constant):
        given = [A.ravel(order="F"), b]
        stack = np.concatenate(
            [*(given[k] for k in np.argsort(ctx.user_order_to_col_order)), [constant]]
        )
        return [M @ stack for M in (ctx.reduced_P.reduced_mat, ctx.q, ctx.reduced_A.reduced_mat)]

    primal, dual, saved = solver.solve_numpy(*values(A0, B0, 1), None, {}, True)
    seed = np.zeros_like(primal)
    seed[ctx.var_recover[0].primal] = W
    gradients = solver.derivative_numpy(seed, 0 * dual, saved)
    slope = sum(map(np.dot, gradients, values(A0**2, np.ones(6), 0)))
    assert slope == pytest.approx(_by_differences(kind), rel=1e-3, abs=1e-5)
    with pytest.raises(cp.SolverError, match="another layer"):
        solver.setup(ctx)


@KINDS
def test_pytorch(kind):
    torch = pytest.importorskip("torch")
    from cvxpylayers.torch import CvxpyLayer

    problem, parameters, x = _model(kind)
    layer = CvxpyLayer(problem, parameters, [x], solver=DIKIN())
    A, b = (torch.tensor(v, requires_grad=True) for v in (A0, np.stack([B0, B0])))
    (layer(A, b)[0] @ torch.tensor(W)).mean().backward()
    slope = (A.grad.numpy() * A0**2).sum() + b.grad.numpy().sum()
    assert slope == pytest.approx(_by_differences(kind), rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("batch", [(), (2,)])
def test_jax(batch):
    jax = pytest.importorskip("jax")
    from cvxpylayers.jax import CvxpyLayer

    problem, parameters, x = _model("socp")
    layer = CvxpyLayer(problem, parameters, [x], solver=DIKIN())
    data = jax.numpy.array(A0), jax.numpy.array(np.broadcast_to(B0, (*batch, 6)))
    dA, db = jax.grad(lambda A, b: (layer(A, b)[0] @ W).mean(), argnums=(0, 1))(*data)
    assert float((dA * A0**2).sum() + db.sum()) == pytest.approx(_by_differences("socp"), rel=1e-3)


def test_pytorch_with_a_quadratic_parameter_a_kink_and_no_solution():
    torch = pytest.importorskip("torch")
    from cvxpylayers.torch import CvxpyLayer

    x, P, floor = cp.Variable(2), cp.Parameter((2, 2), PSD=True), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2 - cp.sum(x)), [x >= floor, x <= 9])
    layer = CvxpyLayer(problem, [P, floor], [x], solver=DIKIN())
    curvature = torch.tensor([[2.0, 0], [0, 4]], dtype=torch.float64, requires_grad=True)
    layer(curvature, torch.tensor(0.0))[0].sum().backward()
    np.testing.assert_allclose(curvature.grad.diag(), [-1 / 4, -1 / 16], rtol=1e-6)
    with pytest.warns(dikin.DikinWarning, match="zero dual"):
        layer(curvature, torch.tensor(0.25))[0].sum().backward()
    with pytest.raises(cp.SolverError, match="Infeasible"):
        layer(curvature, torch.tensor(10.0))
