"""The default on published laboratory tables: `python tests/benchmarks/few_tables.py FOLDER`.

FOLDER holds `arylation_yield_cost.csv`, which is `examples/publication/BMS_yield_cost/data/
experiments_yield_and_cost.csv` of doyle-lab-ucla/edboplus, and `crossed_barrel.csv`, which is `datasets/Crossed
barrel_dataset.csv` of PV-Lab/Benchmarking. The recipes of a table are the candidates, and an experiment returns one of
a recipe's readings at random. A run has 40 experiments in batches of 4, and is scored by the mean readings of what it
recommends: the share of the table's hypervolume, or of the way from the median recipe to the best.
"""

import argparse
import csv
from pathlib import Path

import moocore
import numpy as np
from verdicts import print_header, print_row

import harmonyframe as hf

# The file, its choices, its numbers, and its objectives with their signs.
TABLES = {
    "arylation": (
        "arylation_yield_cost.csv",
        ("base", "ligand", "solvent"),
        ("concentration", "temperature"),
        {"yield": -1, "cost": 1},
    ),
    "crossed barrel": ("crossed_barrel.csv", (), ("n", "theta", "r", "t"), {"toughness": -1}),
}


def replay(folder, name, seed, algorithm=hf.AUTO):
    """Return the score of one campaign."""
    file, choices, numbers, signs = TABLES[name]
    readings, rng, names = {}, np.random.default_rng(seed), (*choices, *numbers)
    with (folder / file).open(encoding="utf-8-sig", newline="") as lines:
        for row in csv.DictReader(lines):
            recipe = tuple(row[key] if key in choices else float(row[key]) for key in names)
            readings.setdefault(recipe, []).append([float(row[key]) for key in signs])
    values = [sorted(set(column)) for column in zip(*readings, strict=True)]
    problem = hf.FunctionProblem(
        lambda design: rng.choice(readings[tuple(design[key] for key in names)]),
        variables=[
            (hf.Choice if key in choices else hf.Catalogue)(key, v) for key, v in zip(names, values, strict=True)
        ],
        objectives=[hf.Objective(key, maximize=sign < 0) for key, sign in signs.items()],
        candidates=[dict(zip(names, recipe, strict=True)) for recipe in readings],
        noisy=max(map(len, readings.values())) > 1,
    )
    result = hf.optimize(problem, algorithm.changed(batch=4), evaluations=40, seed=seed)
    means = {recipe: np.mean(rows, axis=0) * list(signs.values()) for recipe, rows in readings.items()}
    table = np.array(list(means.values()))
    found = np.array([means[tuple(design[key] for key in names)] for design in result.designs])
    if len(signs) == 1:
        return (found.mean() - np.median(table)) / (table.min() - np.median(table))
    return moocore.hypervolume(found, ref=table.max(axis=0)) / moocore.hypervolume(table, ref=table.max(axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    print_header("Table", "Mean", "Worst seed")
    for name in TABLES:
        scores = [replay(arguments.folder, name, seed + 1) for seed in range(arguments.seeds)]
        print_row(name, f"{np.mean(scores):.3f}", f"{min(scores):.3f}")


if __name__ == "__main__":
    main()
