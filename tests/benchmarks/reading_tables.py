"""How long `known` takes to read 100,000 rows of CSV, beside pandas: `python tests/benchmarks/reading_tables.py`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import harmonyframe as hf
from harmonyframe.runs.known import known_answers


def seconds(read, *arguments, **options):
    start = time.process_time()
    read(*arguments, **options)
    return time.process_time() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for variables in (10, 30):
            definition, path = hf.Definition.box([(0, 1)] * variables, 2), Path(folder, "known.csv")
            values = np.random.default_rng(0).random((100_000, variables + 2))
            pd.DataFrame(values, columns=definition.names).to_csv(path, index=False)
            ours = seconds(known_answers, path, definition)
            peer = seconds(pd.read_csv, path, float_precision="round_trip")
            print(f"{variables} variables: {ours:.2f} s, {ours / peer:.1f} times the time of pandas")
