"""Long lists, mixtures and descriptors: `python tests/benchmarks/few_laboratory.py`.

With `--photoredox FILE`, the ligands are those of `edbo_photoredox_round7.csv`, a campaign's table in
`examples/publication/Crosscoupling/campaigns/challenging_campaign_cvt/` of doyle-lab-ucla/edboplus.
"""

import argparse
import csv
import resource
import time
from pathlib import Path

import moocore
import numpy as np

import harmonyframe as hf


def long_list(rows):
    """Return the seconds and the peak megabytes to suggest 8 of `rows` candidates, with 200 results."""
    x = np.random.default_rng(1).random((rows, 8)).round(4)
    f = np.column_stack([((x[:200] - centre) ** 2).sum(axis=1) for centre in (0.3, 0.7)])
    names, started = [f"x{i}" for i in range(8)], time.process_time()
    problem = hf.LaboratoryProblem(
        variables=[hf.Real(name, 0, 1) for name in names], objectives=2, candidates=dict(zip(names, x.T, strict=True))
    )
    hf.Search(problem, evaluations=100, seed=1, known=(x[:200], f)).suggest(8)
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def mixture(seed, *, ruled):
    """Return the hypervolume of 60 blends of eight ingredients, under `rules` or a normalising `repair`."""
    rng, names = np.random.default_rng(seed), list("abcdefgh")
    best, prices = rng.dirichlet(np.full(8, 0.5)), rng.uniform(0.1, 1.0, 8)

    def outputs(design):
        shares = np.array([design[name] for name in names])
        return 1 - np.exp(-3 * ((shares - best) ** 2).sum()), shares @ prices

    def normalised(design):
        total = sum(design.values())
        return {name: share / total if total else 1 / 8 for name, share in design.items()}

    way = {"rules": [" + ".join(names) + " == 1"]} if ruled else {"repair": normalised}
    problem = hf.FunctionProblem(outputs, variables=[hf.Real(name, 0, 1) for name in names], objectives=2, **way)
    return moocore.hypervolume(hf.optimize(problem, hf.AUTO.changed(batch=4), evaluations=60, seed=seed).f, ref=[1, 1])


def ligands(descriptors, seed, *, described):
    """Return the share of the best yield found in 20 experiments. The yield is made up, from two of the descriptors."""
    rng = np.random.default_rng(seed)
    two = descriptors[:, rng.choice(descriptors.shape[1], 2, replace=False)]
    two = (two - two.mean(axis=0)) / two.std(axis=0)
    activity = np.exp(-((two - rng.normal(size=2)) ** 2).sum(axis=1) / 2) * rng.uniform(0.9, 1.0, len(two))
    ligand = hf.Choice("ligand", range(len(two)), descriptors=descriptors.tolist() if described else None)
    problem = hf.FunctionProblem(
        lambda design: -activity[design["ligand"]] * np.exp(-4 * (design["heat"] - 0.6) ** 2),
        variables=[ligand, hf.Real("heat", 0, 1)],
        objectives=1,
    )
    return -hf.optimize(problem, hf.FRUGAL.changed(batch=4), evaluations=20, seed=seed).f.min() / activity.max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--photoredox", type=Path)
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    for rows in (100_000, 1_000_000):
        print("8 of {:,} candidates: {:.1f} s, {:.0f} MB".format(rows, *long_list(rows)), flush=True)
    for ruled in (False, True):
        print(f"mixture, rules={ruled}: {np.mean([mixture(seed, ruled=ruled) for seed in seeds]):.4f}", flush=True)
    tables = {"30 made-up ligands": np.random.default_rng(0).normal(size=(30, 4))}
    if arguments.photoredox:
        with arguments.photoredox.open(encoding="utf-8", newline="") as lines:
            by_ligand = {row[0]: row[6:28] for row in list(csv.reader(lines))[1:]}
        tables[f"{len(by_ligand)} real ligands"] = np.array(list(by_ligand.values()), dtype=float)
    for name, table in tables.items():
        shares = [np.mean([ligands(table, seed, described=flag) for seed in seeds]) for flag in (False, True)]
        print("{}: {:.3f} without descriptors, {:.3f} with them".format(name, *shares), flush=True)


if __name__ == "__main__":
    main()
