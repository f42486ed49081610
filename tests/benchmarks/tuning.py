"""`tune` against Optuna's TPE with as many runs: `python tests/benchmarks/tuning.py [--seeds N]`.

Needs the extra `benchmark`. Both start from `mohsg` and search the same settings on the same training problems. TPE
minimises the mean logarithm of the scaled IGD+, and its best trial counts. The figure is the geometric mean of the
scaled IGD+ over problems and five fresh seeds; smaller is better.
"""

import argparse
import logging
import time

import numpy as np
import optuna
from scipy import stats

import harmonyframe as hf
from harmonyframe.strategies import FixedPitch
from harmonyframe.study import Study, Tuning, run_study, run_tuning

EVALUATIONS, RUNS = 3_000, 300
TRAINING, TEST = ["zdt1", "zdt3", "dtlz2"], ["zdt2", "zdt4", "zdt6", "dtlz4", "dtlz7"]
SETTINGS = {
    "size": {"lower": 10, "upper": 200, "log": True},
    "hmcr": {"lower": 0.3, "upper": 1.0},
    "par": {"lower": 0.0, "upper": 1.0},
    "ranking": ["pareto", "dominator_count"],
    "pitch": ["genotype", "fixed"],
    "pitch.bandwidth": {"lower": 0.001, "upper": 0.5, "log": True},
}


def log_igd(algorithm, problems, seeds):
    study = Study(
        problems=problems, algorithms={"it": algorithm}, indicators=["igd_plus"], seeds=seeds, evaluations=EVALUATIONS
    )
    return np.log(run_study(study).values).mean()


def tuning(seed):
    common = {"problems": TRAINING, "evaluations": EVALUATIONS, "seeds": 1}
    return Tuning(base="mohsg", settings=SETTINGS, runs=RUNS, seed=seed, **common)


def ours(seed):
    return run_tuning(tuning(seed)).algorithm


def tpe(seed):
    def algorithm(trial):
        settings = {
            "size": trial.suggest_int("size", 10, 200, log=True),
            "hmcr": trial.suggest_float("hmcr", 0.3, 1.0),
            "par": trial.suggest_float("par", 0.0, 1.0),
            "ranking": rankings[trial.suggest_categorical("ranking", list(rankings))],
        }
        if trial.suggest_categorical("pitch", ["genotype", "fixed"]) == "fixed":
            settings["pitch"] = FixedPitch(bandwidth=trial.suggest_float("bandwidth", 0.001, 0.5, log=True))
        return hf.MOHSG.changed(**settings)

    rankings = {name: hf.load_registry().rankings.get(name)() for name in SETTINGS["ranking"]}
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(lambda t: log_igd(algorithm(t), TRAINING, [1000 * seed + t.number]), RUNS // len(TRAINING))
    return algorithm(optuna.trial.FixedTrial(study.best_params))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first", type=int, default=1, help="The first seed.")
    parser.add_argument("--only", choices=["tune", "tpe"])
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(logging.ERROR)
    logging.getLogger("harmonyframe").setLevel(logging.ERROR)
    print("mohsg: training {:.4f}, test {:.4f}".format(*np.exp([log_igd(hf.MOHSG, p, 5) for p in (TRAINING, TEST)])))
    tests = []
    for name, tuner in (("tune", ours), ("tpe", tpe)):
        rows = []
        for seed in range(arguments.first, arguments.first + arguments.seeds) if arguments.only in (None, name) else ():
            started = time.process_time()
            found = tuner(seed)
            rows.append([*(log_igd(found, p, 5) for p in (TRAINING, TEST)), np.log(time.process_time() - started)])
            print(f"  {name}, seed {seed}:", *np.exp(rows[-1]).round(4), flush=True)
        if rows:
            print("{}: training {:.4f}, test {:.4f}, {:.0f} s".format(name, *np.exp(np.mean(rows, axis=0))))
            tests.append(np.array(rows)[:, 1])
    if len(tests) == 2:
        print(f"rank-sum test on the test problems: p = {stats.mannwhitneyu(*tests).pvalue:.2g}")


if __name__ == "__main__":
    main()
