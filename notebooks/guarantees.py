# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Guarantees
#
# *Section 4 and appendix A of the paper.* With the features fixed, does the estimate approach the truth, and how fast? We check
# each result on a population so small that every expectation in it can be computed exactly.

# %% tags=["parameters"]
SEED = 0
FEATURE_SIZE = 1.5  # the features are uniform between minus and plus this
LENGTHS = [25, 100, 400]  # months in a sample
SAMPLES = 100  # of each length

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import itertools
from dataclasses import replace
from functools import cache

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.optimize import brentq

from coco import COCO, FeatureMap, Panel, datasets
from coco_book.methods import literal
from coco_book.presentation import BLUE, RED, new_figure, say, side_by_side, with_legend
from coco_book.running.settings import QUICK

rng = np.random.default_rng(SEED)
samples = min(SAMPLES, 30) if QUICK else SAMPLES

# %% [markdown]
# The population has one of three cross sections each month, all of six assets with two features. Returns are $x=\Phi g+\sqrt u\,e$,
# where every shock is $\pm1$. The model is correct, everything is bounded, and the months are independent, so all of the paper's
# assumptions can be met. The vector $\theta$ stacks the lower triangles of $U^{\rm sy}$ and $U^{\rm id}$.

# %%
N, m = 6, 2
designs, constant = FEATURE_SIZE * rng.uniform(-1, 1, (3, N, m)), np.ones((N, 1))
b, root, u = np.array([0.3, -0.2]), np.array([[0.6, 0], [0.2, 0.5]]), 0.25
true_U = np.block([[1, b], [b[:, None], root @ root.T + np.outer(b, b)]])
truth = np.append(literal.vech(true_U), u)

# One row for each of the equally likely outcomes.
shocks = np.array(list(itertools.product([-1, 1], repeat=m + N)))
g, e = b + shocks[:, :m] @ root.T, shocks[:, m:]
features = designs.repeat(len(shocks), axis=0)
returns = np.vstack([g @ Phi.T + u**0.5 * e for Phi in designs])


@cache
def blank(T):
    keys = pd.MultiIndex.from_product([range(N), range(T)], names=["asset", "date"])
    values = np.random.default_rng(0).normal(size=(N * T, 1 + m))
    frame = pd.DataFrame(values, keys, ["ret", *range(m)])
    return Panel.from_frame(frame, values="decimals").arrays


def fit(outcomes, **options):
    """COCO on a sample of outcomes, and its θ."""
    z, x = features[outcomes].reshape(-1, m), returns[outcomes].ravel()
    panel = Panel(replace(blank(len(outcomes)), covariates=z, returns=x))
    model = COCO(FeatureMap(lambda z: z), floors=(0, 0), **options).fit(panel)
    return model, np.append(literal.vech(model.u_sy_), model.u_id_)


everything = rng.permutation(len(returns))
side_by_side(
    f"A fit on all {len(returns)} outcomes",
    "The truth",
    {"θ": (fit(everything)[1], truth)},
    tolerance=1e-6,
)

# %% [markdown]
# ## The loss is a quadratic
#
# :::{prf:lemma} 4.1 in the paper
# :label: lemma-4-1
# :nonumber:
# The regularised loss is $\mathcal R(\theta,\xi)=\frac12\theta^\top A(\xi)\theta+\ell(\xi)^\top\theta+c(\xi)$, with
# $A=2wQ^\top Q$, $\ell=-2wQ^\top Y$ plus the penalty's gradient, and $c=w\|Y\|^2$. Here $Y$ is the vectorised matrix of return
# products, and
#
# $$
# Q=P\begin{bmatrix}D&0\\0&D\end{bmatrix},\qquad
# P=\begin{bmatrix}\bar\Phi\otimes\bar\Phi&RR^\top(\bar\Psi\otimes\bar\Psi)\end{bmatrix}.
# $$
# :::
#
# The matrices $\bar\Phi$ and $\bar\Psi$ are the systematic and the idiosyncratic features with a row for $\Delta$, each $D$ is a
# duplication matrix, and $RR^\top$ keeps a matrix's diagonal. So this is a linear regression with $(N+1)^2$ observations a month.
# The book's module `literal` forms those matrices as printed. The package forms none of them.

# %%
sample = rng.integers(len(returns), size=20)
model, theta = fit(sample, lambda_sy=0.1, lambda_id=0.2)
penalty = 0.1 * np.trace(model.u_sy_[1:, 1:]) + 0.2 * model.u_id_[0, 0]

quadratic, matrix_form = [], []
for x, Phi in zip(returns[sample], features[sample], strict=True):
    A, ell, c = literal.quadratic(x, Phi, constant, 1 / N, penalties=(0.1, 0.2))
    quadratic.append(theta @ A @ theta / 2 + ell @ theta + c)
    matrix_form.append(
        literal.loss(x, Phi, constant, model.u_sy_, model.u_id_) / N + penalty
    )

pairs = {
    "The loss, as a quadratic": (np.mean(quadratic), model.report_.objective),
    "The loss, in matrix form": (np.mean(matrix_form), model.report_.objective),
}
side_by_side("As printed", "The package", pairs)

# %% [markdown]
# ## How curved it is
#
# :::{prf:lemma} A.1 in the paper
# :label: lemma-a-1
# :nonumber:
# If $2w(N)$ times the squared smallest singular value of $P(\xi)$ is at least $\alpha$ for almost every month $\xi$, then
# $\mathcal R(\cdot,\xi)$ is $\alpha$-strongly convex for almost every month.
# :::
#
# A duplication matrix never shortens a vector, so $Q$ stretches at least as much as $P$. The best constant is the smallest
# eigenvalue of $A(\xi)$. We compare the two in the population, and in two cases where the lemma has nothing to offer.


# %%
def curvatures(Phi, Psi):
    P, Q = literal.design(Phi, Psi)
    least = [np.linalg.eigvalsh(2 / len(Phi) * M.T @ M)[0] for M in (P, Q)]
    return pd.Series(least, ["The lemma's α, from P", "The best α, from Q"]).abs()


cases = {f"Cross section {i + 1}": (Phi, constant) for i, Phi in enumerate(designs)}
cases["Only m assets"] = designs[0, :m], constant[:m]
cases["Two idiosyncratic features"] = designs[0], rng.normal(size=(N, 2))

found = pd.DataFrame({name: curvatures(*case) for name, case in cases.items()}).T
display(found.round(4))
assert (found.iloc[:, 0] <= found.iloc[:, 1] + 1e-12).all()

# %% [markdown]
# - **Strong convexity fails in any month with $N\le m$.** Such a month cannot tell all the parameters apart. The paper's sample
#   has months with fewer than thirty stocks, and uses up to forty features.
# - **The lemma's premise cannot hold if $m^{\rm id}>1$.** Then $P$ has two equal columns, for $U^{\rm id}_{12}$ and
#   $U^{\rm id}_{21}$. Stating the lemma with $Q$ in place of $P$ mends that, by the same proof.
#
# ## The population loss
#
# :::{prf:lemma} 4.2 in the paper
# :label: lemma-4-2
# :nonumber:
# Let the months be independent and identically distributed, and let $w(N)\|\Phi\|_F^4$, $w(N)\|\Psi\|_F^4$ and $w(N)\|x\|^4$ have
# finite means. Then $A$, $\ell$ and $c$ have finite means. The sample loss, its gradient and its Hessian converge almost surely to
# those of the expected loss, uniformly on compact sets.
# :::
#
# A quadratic has finitely many coefficients, and the law of large numbers applies to each. For a general weight, $\mathbb E[w(N)]$
# must be finite too, since $c\ge w(N)$; that is automatic for $w=1/N$. And since $\ell$ is linear in $Y$, the proof's bound on it
# needs the factor $\|Y\|=1+\|x\|^2$. The Cauchy–Schwarz inequality then gives the same conclusion.

# %%
outcomes = zip(returns, features, strict=True)
A, ell, c = map(
    np.array,
    zip(
        *(literal.quadratic(x, Phi, constant, 1 / N) for x, Phi in outcomes),
        strict=True,
    ),
)
stacked = np.column_stack([A.reshape(len(A), -1), ell, c])

gaps = {}
for T in 10**2, 10**4, 10**6:
    shares = rng.multinomial(T, np.full(len(A), 1 / len(A))) / T
    gaps[f"T = {T:,}"] = {
        "Gap to the expected coefficients": np.linalg.norm(
            shares @ stacked - stacked.mean(0)
        ),
        "Its standard error": np.linalg.norm(stacked.std(0)) / T**0.5,
    }
pd.DataFrame(gaps).T.round(4)

# %% [markdown]
# ## The main theorem
#
# Let $\theta^*$ minimise the expected loss and $\theta_T$ the sample loss. All that moves $\theta_T$ is the noise in one month's
# gradient at $\theta^*$, which is $\eta=(A(\xi)-\mathbb EA)\theta^*+\ell(\xi)-\mathbb E\ell$.
#
# :::{prf:theorem} 4.3 in the paper
# :label: theorem-4-3
# :nonumber:
# 1. *Consistency.* If Lemma 4.2 applies and $\mathbb EA$ is invertible, $\theta_T\to\theta^*$ almost surely.
# 2. *Mean squared error.* If the loss is also $\alpha$-strongly convex in almost every month and
#    $\mathbb E\|\eta\|^2\le\kappa^2$, then $\mathbb E\|\theta_T-\theta^*\|^2\le\kappa^2/(\alpha^2T)$.
# 3. *Tails.* If also $\mathbb E\exp(\|\eta\|^2/\tau^2)\le\exp(1)$, then with probability at least $1-\delta$,
#
#    $$
#    \|\theta_T-\theta^*\|\le\frac{\tau}{\alpha}\sqrt{\frac{3\log(2/\delta)}{T}}.
#    $$
#
# 4. *Moments.* The error in $q(z,z')$ is at most $M\|\theta_T-\theta^*\|$, with $a(z)=1_{z=\Delta}+\|\phi(z)\|$ and
#
#    $$
#    M=\sqrt2\,\big(a(z)\,a(z')+\|\psi(z)\|^21_{z=z'}\big).
#    $$
#
# 5. The condition in 3 implies the one in 2 with $\kappa=\tau$. It holds if features, returns and $N^2w(N)$ are bounded;
#    for $w=1/N$, that is a bounded $N$.
# 6. All of this stays true on any closed convex subset of the parameters.
# :::
#
# A footnote to part 1 argues that $\mathbb EA$ is invertible through $\mathbb E[Q(\xi)]$. That matrix has $(N+1)^2$ rows, so its mean
# is undefined when $N$ varies. The argument works given any one $N$ that has positive probability.
#
# The intuition is short. Averaging $T$ months shrinks the gradient's noise to $\kappa/\sqrt T$. A bowl with curvature $\alpha$ turns
# a tilt of that size into a shift of at most $\kappa/(\alpha\sqrt T)$, and a convex constraint cannot break that bound. Here the
# constants are sums over the outcomes. Part 5 says that $\kappa\le\tau$.

# %%
noise = np.sum(((A - A.mean(0)) @ truth + ell - ell.mean(0)) ** 2, axis=1)  # |η|²
alpha = np.linalg.eigvalsh(A).min()
kappa = np.sqrt(noise.mean())
tau = brentq(
    lambda t: np.exp(noise / t**2).mean() - np.e, kappa / 2, 2 * noise.max() ** 0.5
)

print(f"α = {alpha:.3f}, κ = {kappa:.2f}, τ = {tau:.2f}")
assert kappa <= tau

# %% [markdown]
# Now we draw samples, fit each with the package, and set the errors beside the bounds of parts 2 and 3, at $\delta=0.05$.


# %%
def squared_errors(T, count, target=truth, **options):
    draws = rng.integers(len(returns), size=(count, T))
    return np.array([np.sum((fit(d, **options)[1] - target) ** 2) for d in draws])


squares, rows = {T: squared_errors(T, samples) for T in LENGTHS}, {}
for T in LENGTHS:
    rows[T] = {
        "MSE": squares[T].mean(),
        "MSE bound": kappa**2 / (alpha**2 * T),
        "95% quantile": np.quantile(squares[T], 0.95) ** 0.5,
        "Tail bound": tau * np.sqrt(3 * np.log(2 / 0.05)) / (alpha * np.sqrt(T)),
    }
errors = pd.DataFrame(rows).T
display(errors.rename("T = {}".format).round(4))
assert (errors["MSE"] <= errors["MSE bound"]).all()
assert (errors["95% quantile"] <= errors["Tail bound"]).all()

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Two log-log panels. In each, the simulated error falls parallel to its bound and lies below it."}} tags=["hide-input"]
label = f"A made-up population, {samples} samples of each length · computed here"
figure, axes = new_figure(label, columns=2, height=3.2)
for i, name in enumerate(["Mean squared error", "95% quantile of the error"]):
    axes[i].loglog(errors.iloc[:, 2 * i + 1], "s--", color=RED, label="Bound")
    axes[i].loglog(errors.iloc[:, 2 * i], "o-", color=BLUE, label="Simulated")
    axes[i].set(xlabel="Months T", ylabel=name)
    axes[i].set_xticks(errors.index, errors.index)
    axes[i].set_xticks([], minor=True)
with_legend(figure)

# %% [markdown]
# How fast does the error fall? We regress its logarithm on $\log T$. Each point's standard error comes from the spread of its samples.

# %%
spread = [squares[T].std() / squares[T].mean() / samples**0.5 for T in LENGTHS]
centred = np.log(LENGTHS) - np.log(LENGTHS).mean()
weights = centred / (centred @ centred)  # of least squares
rate, rate_error = weights @ np.log(errors["MSE"]), np.linalg.norm(weights * spread)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
say(rate=f"{rate:.2f} ± {rate_error:.2f}")
say(slack=f"{(errors['MSE bound'] / errors['MSE']).median():,.0f}")

# %% [markdown]
# The mean squared error falls with a log-log slope of {eval}`say.rate` (one standard error), where the theorem promises −1. Its
# bound is about {eval}`say.slack` times the error itself, but that gap belongs to our design, and not to the theorem. The distance
# $\|\theta_T-\theta^*\|$ changes with the features' basis while the returns stay the same. And $\alpha$ can never exceed $2w(N)$, the
# curvature along $U^{\rm sy}_{11}$, which is not even estimated. We compare the bound with the exact large-sample error in three bases.

# %%
bases = {
    "As drawn": features,
    "Halved": features / 2,
    "Orthonormal in each month": np.linalg.qr(features)[0],
}
slack = {}
for name, basis in bases.items():
    outcomes = zip(returns, basis, strict=True)
    terms = [literal.quadratic(x, Phi, constant, 1 / N)[:2] for x, Phi in outcomes]
    hessians, slopes = map(np.array, zip(*terms, strict=True))
    eta = hessians @ np.linalg.solve(hessians.mean(0), -slopes.mean(0)) + slopes
    exact = np.sum(np.linalg.solve(hessians.mean(0), eta.T) ** 2)
    least = np.linalg.eigvalsh(hessians).min()
    slack[name] = {"α": least, "Bound / error": np.sum(eta**2) / least**2 / exact}
pd.DataFrame(slack).T.round({"α": 3, "Bound / error": 1})

# %% [markdown]
# How tight the bound is says little about the theorem, and much about how well the basis suits the loss.
#
# For part 4 we compare the moment matrices of many short samples with the true one. For part 6 we restrict $V$ to be diagonal. The
# model is then wrong, and the target is the best diagonal $V$, which a fit on all outcomes gives.

# %%
sizes = np.append(1, np.linalg.norm(designs[0], axis=1))
M = np.sqrt(2) * (np.outer(sizes, sizes) + np.diag([0] + N * [1]))
true_q = literal.moment_matrix(designs[0], constant, true_U, [[u]])
ratios = []
for sample in rng.integers(len(returns), size=(samples // 2, 10)):
    model, theta = fit(sample)
    q = literal.moment_matrix(designs[0], constant, model.u_sy_, model.u_id_)
    ratios.append(np.max(np.abs(q - true_q) / M) / np.linalg.norm(theta - truth))

_, target = fit(everything, diagonal=True)
error = squared_errors(100, 30, target, diagonal=True).mean()
bound = np.sum(np.var(A @ target + ell, axis=0)) / (alpha**2 * 100)

print(f"Part 4: the error in q reached {max(ratios):.0%} of its bound.")
print(f"Part 6: at T = 100 the MSE is {error:.4f}, and its bound {bound:.4f}.")
assert max(ratios) <= 1 and error <= bound

# %% [markdown]
# Real panels meet none of these assumptions exactly. Months are dependent, the pivots are chosen from the same data, and returns
# are not bounded. Even normal returns have no finite $\tau$, because $\|\eta\|^2$ grows like their fourth power. The
# [simulation study](simulation.py) tests the rate beyond these assumptions, with forty features.
#
# ## A diagonal V
#
# A full $V$ has $m(m+1)/2$ unknowns. Restricting it to its diagonal leaves $m$, and the semidefinite constraint splits into small cones.
#
# :::{prf:lemma} 4.4 in the paper
# :label: lemma-4-4
# :nonumber:
# With a diagonal $V$, the matrix $U^{\rm sy}$ is positive semidefinite if and only if $V\ge0$ and some $\pi\ge0$ has $\sum_i\pi_i\le1$ and
# $b_i^2\le V_{ii}\pi_i$ for all $i$. These matrices form a closed convex set.
# :::
#
# This is a Schur complement again: the condition says that $\sum_ib_i^2/V_{ii}\le1$. We ask both the cones and the eigenvalues about
# random cases.

# %%
mean, diagonal, pi = cp.Parameter(4), cp.Parameter(4), cp.Variable(4)
cones = [cp.SOC(diagonal + pi, cp.vstack([2 * mean, diagonal - pi]))]
least_sum = cp.Problem(cp.Minimize(cp.sum(pi)), cones)

answers = []
for _ in range(200):
    mean.value, diagonal.value = rng.normal(0, 0.5, 4), rng.uniform(0.2, 2, 4)
    U = np.block([[1, mean.value], [mean.value[:, None], np.diag(diagonal.value)]])
    answers.append(
        (np.linalg.eigvalsh(U)[0] >= 0, least_sum.solve(solver="CLARABEL") <= 1)
    )

by_eigenvalues, by_cones = np.array(answers).T
display(
    pd.crosstab(by_eigenvalues, by_cones, rownames=["U ⪰ 0"], colnames=["Cones hold"])
)
assert (by_eigenvalues == by_cones).all()

# %% [markdown]
# Both answers occur, and they never disagree. A diagonal $V$ allows 200 features, which we fit with the cones and with the built-in solver.

# %%
panel = datasets.synthetic(months=37, peak=400)
objectives = [
    COCO(rank=200, diagonal=True, solver=solver).fit(panel[:36]).report_.objective
    for solver in ("clarabel", "auto")
]
side_by_side("Cones", "The built-in solver", {"Least loss": objectives}, tolerance=1e-6)

# %% [markdown]
# ## Inverse and determinant
#
# The score and the portfolios need $\Sigma^{-1}$ and $\det\Sigma$, for $\Sigma=\Phi C\Phi^\top+uI$ with $C=V-bb^\top$. The paper uses
# the formulas of Woodbury and Sylvester:
#
# $$
# \Sigma^{-1}=\frac1u\Big[I-\Phi\big(uC^{-1}+S\big)^{-1}\Phi^\top\Big],\qquad
# \det\Sigma=u^{N-m}\det\big(uI+SC\big).
# $$
#
# The first needs $C$ to be invertible, which only the eigenvalue floor ensures. The package writes $\Phi C\Phi^\top=LL^\top$ and
# factorises $I+L^\top L/u$, which always works.

# %%
model = COCO(rank=10).fit(panel[:36])
moments, x = model.predict(panel.covariates(36)), panel.returns(36)
Phi, u = model.features(panel.covariates(36)), model.u_id_[0, 0]
S, C = (
    Phi.T @ Phi,
    model.u_sy_[1:, 1:] - np.outer(model.u_sy_[0, 1:], model.u_sy_[0, 1:]),
)

woodbury = (x - Phi @ np.linalg.solve(u * np.linalg.inv(C) + S, Phi.T @ x)) / u
sylvester = (len(x) - 10) * np.log(u) + np.linalg.slogdet(u * np.eye(10) + S @ C)[1]

Sigma = moments.covariance()
pairs = {
    "Σ⁻¹x by Woodbury": (woodbury, np.linalg.solve(Sigma, x)),
    "Σ⁻¹x by the package": (moments.solve(x), np.linalg.solve(Sigma, x)),
    "log det Σ by Sylvester": (sylvester, np.linalg.slogdet(Sigma)[1]),
    "log det Σ by the package": (
        moments.log_determinant(),
        np.linalg.slogdet(Sigma)[1],
    ),
}
side_by_side("The short way", "The dense matrix", pairs)

# %% [markdown]
# ## Takeaways
#
# - With fixed features, COCO is a constrained linear regression, and its squared error falls like $1/T$.
# - The finite-sample bounds hold where their assumptions do, and how tight they are depends on the features' basis.
# - Those assumptions exclude months with no more assets than features. Consistency does not: it needs only the *average* month to
#   identify the parameters.

# %% [markdown]
# ## Exercises
#
# :::{admonition} Exercise 1. Months that are too small
# :class: exercise
# Keep only the first two assets of each cross section in `designs`. No month is then strongly convex. Can the estimator still be consistent?
# Count the equations that a month gives and the unknowns in $\theta$, then compute the rank of each month's Hessian and of their average.
# :::

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell", "solution"]
hessians = {}
for i, Phi in enumerate(designs):
    _, Q = literal.design(Phi[:2], constant[:2])
    hessians[f"Cross section {i + 1}"] = Q.T @ Q  # 2 w(N) = 1
hessians["Their average"] = sum(hessians.values()) / len(designs)
ranks = {name: np.linalg.matrix_rank(H) for name, H in hessians.items()}
pd.Series(ranks).to_frame(f"Rank, of {len(truth)}")

# %% [markdown]
# :::{admonition} What to conclude
# :class: dropdown conclusion
# Yes. A month of two assets has one equation too few: it cannot tell $u$ from $V$. But the blind direction differs from month to month, so the
# average Hessian has full rank, which is all that part 1 of the theorem asks. Only the finite-sample bounds are lost.
# :::

# %% [markdown]
# :::{admonition} Exercise 2. Consistent for what?
# :class: exercise
# `fit(everything)` stands for an infinite sample. Give it the penalty `lambda_sy`, which charges for $\operatorname{tr}V$. Which of $b$, $V$ and $u$
# will miss the truth, and in which direction?
# :::

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell", "solution"]
rows = {"The truth": [np.linalg.norm(true_U[0, 1:]), np.trace(true_U) - 1, truth[-1]]}
for penalty in 0, 0.05, 0.2:
    model, theta = fit(everything, lambda_sy=penalty)
    U = model.u_sy_
    rows[f"λ = {penalty}"] = [np.linalg.norm(U[0, 1:]), np.trace(U) - 1, theta[-1]]
pd.DataFrame(rows, ["‖b‖", "tr V", "u"]).T.round(4)

# %% [markdown]
# :::{admonition} What to conclude
# :class: dropdown conclusion
# $V$ shrinks, and $u$ rises to take up the variance that the factors no longer explain. The mean is untouched, as long as the constraint does not bind.
# The theorem promises convergence to the minimiser of the *penalised* loss, so a fixed penalty leaves a bias that no amount of data removes.
# :::
