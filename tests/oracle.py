"""Writes a problem of the reference benchmark to a folder, and prints its MAP and some costs as JSON.

Usage: oracle.py FAMILY SEED FOLDER, with the benchmark's folder on PYTHONPATH.
"""

import json
import sys
from pathlib import Path

import numpy as np
import problems
import race

family, seed, folder = sys.argv[1], int(sys.argv[2]), Path(sys.argv[3])
problem = problems.FAMILIES[family](seed)
race.write_case(folder, "problems", family, problem, seed, {})
known = json.loads((race.HERE / "reference.json").read_text())[f"{family}/{seed}"]["map"]


def describe(u: np.ndarray) -> dict[str, object]:
    x = problem.physical(u)
    y = problem.model(x)
    return {"parameters": x.tolist(), "real": y.real.tolist(), "imag": y.imag.tolist(), "cost": problem.cost(u)}


points = [describe(u) for u in 2 * np.random.default_rng(0).normal(size=(10, len(known)))]
print(json.dumps({"map": problem.standard(np.array(list(known.values()))).tolist(), "points": points}))
