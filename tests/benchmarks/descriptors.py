"""Whether descriptors of a choice help: `python tests/benchmarks/descriptors.py TABLE`.

TABLE is round 7 of the photoredox campaign in github.com/doyle-lab-ucla/edboplus, under
examples/publication/Crosscoupling/campaigns/challenging_campaign_cvt/. It has 16 ligands with 22 descriptors each,
and 21 measured reactions. Those are too few to replay a search, so the search runs on made-up yields.
"""

import argparse

import numpy as np
import pandas as pd

import harmonyframe as hf

SETTINGS = ["Ligand", "Additive", "Ni source", "Solvent", "Concentration", "Photosource"]


def variables(table, descriptors):
    kinds = {name: hf.Choice(name, sorted(set(table[name]))) for name in SETTINGS}
    kinds["Concentration"] = hf.Catalogue("Concentration", sorted(set(table["Concentration"])))
    kinds["Ligand"] = hf.Choice("Ligand", kinds["Ligand"].values, descriptors=descriptors)
    return list(kinds.values())


def errors(table, descriptors):
    """The root mean square error of predicting each ligand's reactions from those of the others."""
    measured = table[table["yield"] != "PENDING"].astype({"yield": float, "ee": float})[[*SETTINGS, "yield", "ee"]]
    problem = hf.LaboratoryProblem(variables=variables(table, descriptors), objectives=["yield", "ee"])
    misses, plain = [], []
    for ligand, own in measured.groupby("Ligand"):
        others, true = measured[measured["Ligand"] != ligand], own[["yield", "ee"]].to_numpy()
        guess = hf.fit_model(others, problem=problem).predict(own)
        misses += list(np.column_stack([guess["yield"].mean, guess["ee"].mean]) - true)
        plain += list(others[["yield", "ee"]].mean().to_numpy() - true)
    return [np.sqrt(np.mean(np.square(each), axis=0)).round(1).tolist() for each in (misses, plain)]


def found(table, properties, descriptors, seed):
    """The share of the best made-up yield after 20 experiments. It peaks at one ligand in two random descriptors."""
    rng = np.random.default_rng(seed)
    used = properties.iloc[:, rng.choice(properties.shape[1], 2, replace=False)]
    used = (used - used.mean()) / used.std()
    effects = {"Ligand": np.exp(-((used - used.iloc[rng.integers(len(used))]) ** 2).sum(axis=1) / 2).to_dict()}
    effects |= {name: {value: rng.uniform(0.6, 1) for value in sorted(set(table[name]))} for name in SETTINGS[1:]}
    problem = hf.FunctionProblem(
        lambda design: np.prod([effects[name][design[name]] / max(effects[name].values()) for name in SETTINGS]),
        variables=variables(table, descriptors),
        objectives=[hf.Objective("yield", maximize=True)],
    )
    return hf.optimize(problem, evaluations=20, seed=seed).f[0, 0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table")
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    table = pd.read_csv(options.table, encoding_errors="replace")
    properties = table.drop(columns=[*SETTINGS[1:], "priority", "yield", "ee"]).groupby("Ligand").first()
    for label, descriptors in [("without", None), ("with", properties.T.to_dict("list"))]:
        model, mean = errors(table, descriptors)
        shares = np.array([found(table, properties, descriptors, seed + 1) for seed in range(options.seeds)])
        print(
            f"{label} descriptors: error of yield and ee {model} (of their mean {mean}); made-up yield "
            f"{shares.mean():.3f} +- {shares.std(ddof=1) / len(shares) ** 0.5:.3f}, worst {shares.min():.3f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
