"""The problems of the noisy benchmark, and BoTorch's qLogNEHVI on them. Nothing here comes from harmonyframe."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import moocore
import numpy as np
from few_held_out import cexp
from few_problems import columns

NOISE, EVALUATIONS, BATCH = 0.1, 60, 6


@dataclass(frozen=True)
class Noisy:
    """A formula from rows to (f, g), its box, and the ends of its front. With `kinds`, the last column is a choice."""

    formula: Callable
    lower: tuple
    upper: tuple
    ideal: tuple
    nadir: tuple
    kinds: int = 0
    constraint_noise: float = 0.0

    def true(self, x):
        """The objectives, scaled from ideal to nadir, and the constraints."""
        f, g = self.formula(x)
        return (f - self.ideal) / np.subtract(self.nadir, self.ideal), g

    def read(self, x, rng):
        f, g = self.true(x)
        return f + rng.normal(0, NOISE, f.shape), g + rng.normal(0, self.constraint_noise, g.shape)


def free(*f):
    return np.column_stack(f), np.empty((len(f[0]), 0))


def branin_currin(x):
    a, b, u = 15 * x[:, 0] - 5, 15 * x[:, 1], x[:, 0]
    branin = (b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6) ** 2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10
    ratio = np.polyval([2300, 1900, 2092, 60], u) / np.polyval([100, 500, 4, 20], u)
    return free(branin, (1 - np.exp(-1 / (2 * x[:, 1] + 1e-12))) * ratio)


def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return free(x[:, 0], g - np.sqrt(x[:, 0] * g))


def dtlz2(x, objectives):
    radius, angles = 1 + ((x[:, objectives - 1 :] - 0.5) ** 2).sum(axis=1), x[:, : objectives - 1] * np.pi / 2
    cosines = np.cumprod(np.column_stack([radius, np.cos(angles)]), axis=1)
    return free(*(cosines * np.column_stack([np.sin(angles), np.ones(len(x))])).T)


def fonseca(x):
    return free(*(1 - np.exp(-((x - side / 3**0.5) ** 2).sum(axis=1)) for side in (1, -1)))


def three_spheres(x):
    return free(*(((x - centre) ** 2).sum(axis=1) for centre in 0.3 + 0.5 * np.eye(5)[:3]))


def catalysts(x):
    """Loss of yield against cost. The first catalyst is cheap, the second is strong, and the third is neither."""
    heat, load, time, kind = *x[:, :3].T, x[:, 3].astype(int)
    best_heat, strength, price = np.array([[0.7, 0.7, 0.3], [0.35, 1.0, 1.0], [0.5, 0.6, 0.8]])[kind].T
    converted = (1 - np.exp(-4 * (0.1 + load) * (0.3 + time))) * np.exp(-4 * (heat - best_heat) ** 2)
    return free(1 - strength * converted, price * (0.2 + load) + 0.2 * time)


def ring(x):
    """Two linear costs, outside a ball whose size is itself measured with noise."""
    rest = ((x[:, 2:] - 0.4) ** 2).sum(axis=1)
    return columns([x[:, 0] + rest, x[:, 1] + rest], [0.8 - np.hypot(x[:, 0], x[:, 1])])


PROBLEMS = {
    "branin_currin": Noisy(branin_currin, (0, 0), (1, 1), (0.4, 1.18), (17.5, 5.69)),
    "zdt1": Noisy(zdt1, (0,) * 5, (1,) * 5, (0, 0), (1, 1)),
    "dtlz2/2": Noisy(lambda x: dtlz2(x, 2), (0,) * 6, (1,) * 6, (0, 0), (1, 1)),
    "dtlz2/3": Noisy(lambda x: dtlz2(x, 3), (0,) * 5, (1,) * 5, (0, 0, 0), (1, 1, 1)),
    "fonseca": Noisy(fonseca, (-1.5,) * 3, (1.5,) * 3, (0, 0), (0.982, 0.982)),
    "spheres": Noisy(three_spheres, (0,) * 5, (1,) * 5, (0, 0, 0), (0.5, 0.5, 0.5)),
    "catalysts": Noisy(catalysts, (0, 0, 0, 0), (1, 1, 1, 2), (0, 0.06), (0.92, 1.4), kinds=3),
    "cexp": Noisy(cexp, (0.1, 0), (1, 5), (0.389, 1), (1, 9)),
    "ring": Noisy(ring, (0,) * 4, (1,) * 4, (0, 0), (0.8, 0.8), constraint_noise=0.03),
}


def volume(f):
    return moocore.hypervolume(f, ref=np.full(f.shape[1], 1.1)) / 1.1 ** f.shape[1] if len(f) else 0.0


def scored(task, x, reported):
    """The true hypervolume of ten designs, picked greedily by their `reported` values, and the excess of those."""
    picked = []
    for _ in range(min(10, len(x))):
        others = [row for row in range(len(x)) if row not in picked]
        picked.append(max(others, key=lambda row: volume(reported[[*picked, row]])))
    f, g = task.true(x[picked])
    true = volume(f[(g <= 0).all(axis=1)])
    return true, volume(reported[picked]) - true


def botorch_front(task, seed):
    """The evaluated designs that BoTorch's posterior means put on the front, and those means. It maximises -f."""
    import torch
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf, optimize_acqf_mixed
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    rng, m, real = np.random.default_rng(seed), len(task.ideal), len(task.lower) - bool(task.kinds)

    def designs(unit):
        x = task.lower[:real] + unit[:, :real].numpy() * np.subtract(task.upper, task.lower)[:real]
        return np.column_stack([x, unit[:, real:].argmax(dim=1)]) if task.kinds else x

    def read(unit):
        f, g = task.read(designs(unit), rng)
        return torch.tensor(np.hstack([-f, g]))

    unit = torch.quasirandom.SobolEngine(real + task.kinds, scramble=True, seed=seed).draw(12).double()
    if task.kinds:
        unit[:, real:] = torch.eye(task.kinds)[unit[:, real:].argmax(dim=1)]
    y, bounds = read(unit), torch.tensor([[0.0], [1.0]]).double().repeat(1, unit.shape[1])
    while True:
        model = SingleTaskGP(unit, y)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        if len(unit) >= EVALUATIONS:
            break
        acquisition = qLogNoisyExpectedHypervolumeImprovement(
            model,
            ref_point=[-1.1] * m,
            X_baseline=unit,
            sampler=SobolQMCNormalSampler(torch.Size([32])),
            objective=IdentityMCMultiOutputObjective(list(range(m))),
            constraints=[lambda samples, j=j: samples[..., j] for j in range(m, y.shape[1])] or None,
            prune_baseline=True,
        )
        effort = {"q": BATCH, "num_restarts": 4, "raw_samples": 128, "options": {"maxiter": 50}}
        if task.kinds:
            kinds = [dict(enumerate(row, real)) for row in np.eye(task.kinds).tolist()]
            new = optimize_acqf_mixed(acquisition, bounds, fixed_features_list=kinds, **effort)[0]
        else:
            new = optimize_acqf(acquisition, bounds, sequential=True, **effort)[0]
        unit, y = torch.cat([unit, new]), torch.cat([y, read(new)])
    mean = model.posterior(unit).mean.detach().numpy()
    feasible = ((mean if task.constraint_noise else y.numpy())[:, m:] <= 0).all(axis=1)
    x, f = designs(unit)[feasible], -mean[feasible, :m]
    front = moocore.is_nondominated(f)
    return x[front], f[front]
