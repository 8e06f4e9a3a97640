#!/usr/bin/env python3
"""Stands in for ANSYS: checks its command line and its deck, and answers for one mass on a spring.

The receptance at node N to a force at node M is N * M / (P_K * (1 + i g) - omega^2). The file named by
STAND_IN_PLAN lists what to do at each start; without one, each start works.
"""

import math
import os
import re
import sys
from pathlib import Path

flags = dict(zip(sys.argv[1:], sys.argv[2:], strict=False))
assert flags["-b"] == "nolist" and "-smp" in flags and flags["-np"] == "1"
job, output = flags["-j"], Path(flags["-o"])
assert not Path(f"{job}.lock").exists() and not Path(f"{job}.err").exists(), "the folder is not fresh"

action = "work"
if plan := os.environ.get("STAND_IN_PLAN"):
    action, *rest = Path(plan).read_text().split() or [action]
    Path(plan).write_text(" ".join(rest))

print("ANSYS LICENSE MANAGER ERROR:\nFlexNet Licensing error:-4,132")
if action == "busy":
    Path(f"{job}.lock").touch()
    sys.exit(7)
if action == "error":
    output.write_text(" *** ERROR ***      CP =  0.1   TIME= 10:00:00\n Element 5 has no material.   \n\n")
    sys.exit(8)

lines = Path(flags["-i"]).read_text().splitlines()
assert lines[-2:] == ["FINISH", "/EXIT,NOSAVE"] and max(map(len, lines)) <= 640
numbers: dict[str, float] = {}
arrays: dict[str, list[float]] = {}
settings: dict[str, list[str]] = {}
variables: dict[str, int] = {}
frequencies: list[float] = []
for number, line in enumerate(lines):
    command, *fields = line.split(",")
    if match := re.fullmatch(r"([A-Z]\w{0,31})(?:\((\d+)\))?=(.+)", line):
        if match[2]:
            arrays[match[1]][int(match[2]) - 1] = float(match[3])
        else:
            numbers[match[1]] = float(match[3])
    elif command == "/INPUT":
        assert numbers and Path(".".join(fields)).read_text().strip()
    elif command == "*DIM":
        assert fields[0] not in arrays and len(fields[0]) <= 28
        arrays[fields[0]] = [0.0] * int(fields[2])
    elif command == "SOLVE" and settings["ANTYPE"][0] == "HARMIC":
        assert settings["KBC"] == ["1"] and settings["HARFRQ"][:4] == [""] * 4 and "FDELE" in settings
        assert settings["HROPT"] == (["MSUP"] if "MODOPT" in settings else ["FULL"])
        frequencies = arrays[settings["HARFRQ"][4].strip("%")]
    elif command == "NSOL":
        assert settings["FILE"] == [job, "rfrq" if "MODOPT" in settings else "rst"]
        variables[fields[0]] = int(fields[1])
    elif command == "VGET" and fields[1] == "1":
        arrays[fields[0].removesuffix("(1)")] = frequencies
    elif command == "VGET":
        loss = float(settings["DMPSTR"][0]) if "DMPSTR" in settings else 2 * float(settings["DMPRAT"][0])
        gain = variables[fields[1]] * int(settings["F"][0])
        values = [gain / (numbers["P_K"] * complex(1, loss) - (math.tau * hz) ** 2) for hz in frequencies]
        arrays[fields[0].removesuffix("(1)")] = [value.imag if fields[3] == "1" else value.real for value in values]
    elif command == "*VWRITE":
        assert lines[number + 1] == "(3(1X,E24.16))"
        rows = list(zip(*(arrays[field.removesuffix("(1)")] for field in fields), strict=True))
        rows[-1] = (0, 0, 0) if action == "pad" else rows[-1]
        table = "".join(f" {f:24.15E} {a:24.15E} {b:24.15E}\n" for f, a, b in rows)
        Path(".".join(settings["*CFOPEN"])).write_text(table)
    settings[command] = fields
output.write_text(" NUMBER OF ERROR   MESSAGES ENCOUNTERED=          0\n")
