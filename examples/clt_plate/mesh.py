"""Writes the plate's mesh of 20-node bricks for CalculiX (mesh.inp) and for ANSYS (mesh.apdl)."""

from itertools import product
from pathlib import Path

import numpy as np

# The force at (0.1, 0.1) and the sensor at (2.4, 1.0) lie on element corners.
EDGES = [np.r_[0, np.linspace(0.1, 2.4, 11), 2.5], np.r_[0, np.linspace(0.1, 1.0, 5), 1.1], np.linspace(0, 0.081, 4)]
# The nodes of a brick, in the order that both programs use.
RING, BETWEEN = [(0, 0), (2, 0), (2, 2), (0, 2)], [(1, 0), (2, 1), (1, 2), (0, 1)]
BRICK = [(i, j, k) for k, ring in [(0, RING), (2, RING), (0, BETWEEN), (2, BETWEEN), (1, RING)] for i, j in ring]

axes = [np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges) for edges in EDGES]
places = [place for place in product(*(range(len(axis)) for axis in axes)) if sum(i % 2 for i in place) < 2]
numbers = {place: number for number, place in enumerate(places, start=1)}
nodes = [f"{numbers[i, j, k]},{axes[0][i]:.6g},{axes[1][j]:.6g},{axes[2][k]:.6g}" for i, j, k in places]

calculix = ["** Written by mesh.py.", "*NODE", *nodes]
ansys = ["! Written by mesh.py.", *(f"N,{node}" for node in nodes)]
count = 0
for layer, name in enumerate(["OUTER", "CORE", "OUTER"]):
    calculix.append(f"*ELEMENT,TYPE=C3D20R,ELSET={name}")
    ansys.append("ESYS,11" if name == "CORE" else "ESYS,0")
    for x, y in product(range(len(EDGES[0]) - 1), range(len(EDGES[1]) - 1)):
        count += 1
        brick = [str(numbers[2 * x + i, 2 * y + j, 2 * layer + k]) for i, j, k in BRICK]
        calculix += [f"{count},{','.join(brick[:15])},", ",".join(brick[15:])]
        ansys += [f"E,{','.join(brick[:8])}", f"EMORE,{','.join(brick[8:16])}", f"EMORE,{','.join(brick[16:])}"]

Path(__file__).with_name("mesh.inp").write_text("\n".join(calculix) + "\n")
Path(__file__).with_name("mesh.apdl").write_text("\n".join(ansys) + "\n")
print("force at node", numbers[2, 2, 6], "and sensor at node", numbers[22, 10, 6])
