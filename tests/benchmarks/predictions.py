"""How far `fit_model` can be trusted: `python tests/benchmarks/predictions.py --tables FOLDER`.

It measures how often 95% intervals cover the truth, Sobol's total effects on Ishigami's function, the time and memory
for 2,000 rows, and the estimates of long noisy runs. FOLDER holds the tables that `few_tables.py` names. On those, the
interval of an unseen reading includes the learnt noise.
"""

import argparse
import csv
import logging
import resource
import time
from pathlib import Path

import numpy as np
from few_noisy_problems import PROBLEMS, scored
from few_tables import TABLES
from verdicts import print_header, print_row

import harmonyframe as hf

ISHIGAMI_TOTAL_EFFECTS = (0.5576, 0.4424, 0.2437)


def ishigami(unit):
    x = (2 * unit.T - 1) * np.pi
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


# The number of variables, and the function on the unit box. The priors and constants were chosen on others.
FUNCTIONS = {
    "Rosenbrock": (
        3,
        lambda x: (100 * (2 * x[:, 1:] - 4 * x[:, :-1] ** 2) ** 2 + (1 - 2 * x[:, :-1]) ** 2).sum(axis=1),
    ),
    "oscillatory": (4, lambda x: np.cos(1 + x @ [4, 3, 2, 1])),
    "corner peak": (5, lambda x: (1 + x @ [0.8, 0.6, 0.4, 0.2, 0.1]) ** -6),
    "kinked peak": (3, lambda x: np.exp(-np.abs(x - 0.4) @ [3, 2, 1])),
    "step": (2, lambda x: x[:, 0] + np.tanh(30 * (x[:, 1] - 0.5))),
    "Arrhenius": (6, lambda x: 1 - np.exp(-(0.2 + x[:, 0]) * np.exp(4 * x[:, 1] - 2) * (0.5 + x[:, 2]))),
}


def fitted(x, y, noisy=None):
    problem = hf.LaboratoryProblem(bounds=[(0, 1)] * x.shape[1], objectives=y.shape[1], noisy=noisy)
    return hf.fit_model((x, y), problem=problem)


def coverage(width, function, rows, noise, seed):
    rng = np.random.default_rng(seed)
    x, new = rng.random((rows, width)), rng.random((300, width))
    y = function(x) + rng.normal(0, noise * function(new).std(), rows)
    guess = fitted(x, y[:, None], noise > 0).predict(new)["f1"]
    return np.mean(np.abs(guess.mean - function(new)) < 1.96 * guess.sd)


def table_coverage(folder, name, rows, seed):
    """The coverage of the readings of unseen recipes, and R² as the model reports it and as it is."""
    file, choices, numbers, objectives = TABLES[name]
    with (folder / file).open(encoding="utf-8-sig") as text:
        records = [row | {key: float(row[key]) for key in (*numbers, *objectives)} for row in csv.DictReader(text)]
    variables = [hf.Choice(key, sorted({row[key] for row in records})) for key in choices]
    variables += [hf.Real(key, min(values := [row[key] for row in records]), max(values)) for key in numbers]
    output, keys = next(iter(objectives)), (*choices, *numbers)
    records = [records[row] for row in np.random.default_rng(seed).permutation(len(records))]
    problem = hf.LaboratoryProblem(variables=variables, objectives=[output], noisy=True)
    model = hf.fit_model(records[:rows], problem=problem, outputs=[output])
    seen = {tuple(row[key] for key in keys) for row in records[:rows]}
    new = [row for row in records if tuple(row[key] for key in keys) not in seen][:400]
    guess, y = model.predict([{key: row[key] for key in keys} for row in new])[output], [row[output] for row in new]
    covered = np.abs(guess.mean - y) < 1.96 * np.hypot(guess.sd, guess.noise)
    return covered.mean(), model.quality[output].r2, 1 - np.mean((guess.mean - y) ** 2) / np.var(y)


def long_run(task, seed):
    """The excess of the reported hypervolume after 4,000 noisy evaluations of `adaptive`, and the result's seconds."""
    rng, limits = np.random.default_rng(seed), task.true(np.array([task.upper], dtype=float))[1].shape[1]
    bounds = list(zip(task.lower, task.upper, strict=True))
    problem = hf.LaboratoryProblem(bounds=bounds, objectives=len(task.ideal), constraints=limits, noisy=True)
    search = hf.Search(problem, "adaptive", evaluations=4000, seed=seed)
    while not search.done:
        f, g = task.read(search.ask(), rng)
        search.tell((f, g) if limits else f)
    started, result = time.process_time(), search.result()
    seconds = time.process_time() - started
    return scored(task, result.x, result.f)[1], seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--tables", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    seeds = range(101, 101 + arguments.seeds)
    logging.disable(logging.WARNING)

    x, started = np.random.default_rng(0).random((2000, 10)), time.process_time()
    fitted(x, np.column_stack([ishigami(x), FUNCTIONS["Arrhenius"][1](x)]))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"2,000 rows, 10 variables, 2 outputs: {time.process_time() - started:.1f} s, {megabytes:.0f} MB")

    samples = (np.random.default_rng(seed).random((200, 3)) for seed in seeds)
    effects = np.array([list(fitted(x, ishigami(x)[:, None]).importance()["f1"].values()) for x in samples])
    worst = np.abs(effects - ISHIGAMI_TOTAL_EFFECTS).max()
    print(f"Ishigami, 200 random rows: the worst total effect is {worst:.3f} off\n")

    settings = [(rows, noise) for rows in (30, 100) for noise in (0, 0.2)]
    print_header("Coverage", *(f"{rows} rows, noise {noise}" for rows, noise in settings))
    for name, function in FUNCTIONS.items():
        shares = (np.mean([coverage(*function, *setting, seed) for seed in seeds]) for setting in settings)
        print_row(name, *(f"{share:.3f}" for share in shares))
    if arguments.tables:
        print_header("Table", "Rows", "Coverage", "Reported R²", "True R²")
        for name, rows in ((name, rows) for name in TABLES for rows in (50, 300)):
            figures = np.mean([table_coverage(arguments.tables, name, rows, seed) for seed in seeds], axis=0)
            print_row(name, rows, *(f"{figure:.3f}" for figure in figures))
    print_header("4,000 noisy evaluations", "Mean excess", "Largest", "Seconds for the result")
    for name in ("zdt1", "dtlz2/3", "ring"):
        excess, seconds = np.array([long_run(PROBLEMS[name], seed) for seed in seeds]).T
        print_row(name, f"{excess.mean():.3f}", f"{np.abs(excess).max():.3f}", f"{seconds.mean():.1f}")


if __name__ == "__main__":
    main()
