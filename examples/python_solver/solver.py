"""The two masses as an outside solver: solver.py INPUT OUTPUT."""

import csv
import json
import math
import sys
from pathlib import Path


def receptance(frequency_hz: float, k: float, m: float, c: float) -> complex:
    """Of mass 2, to a force on mass 1."""
    omega = 2 * math.pi * frequency_hz
    spring, inertia = complex(k, omega * c), omega**2 * m
    return spring / ((2 * spring - inertia) * (spring - inertia) - spring**2)


request = json.loads(Path(sys.argv[1]).read_text())
with open(sys.argv[2], "w", newline="") as output:
    table = csv.writer(output)
    table.writerow(["frequency_hz", "response", "reference", "real", "imag"])
    for at in request["observations"]:
        value = receptance(at["frequency_hz"], **request["parameters"])
        table.writerow([at["frequency_hz"], at["response"], at["reference"], value.real, value.imag])
