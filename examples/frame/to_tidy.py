"""Prints the frame's Experimental.csv as tidy CSV."""

import sys
from pathlib import Path

print("frequency_hz,response,reference,real,imag")
for line in Path(sys.argv[1]).read_text().split():
    frequency, *floors = map(complex, line.split(";"))
    for number, value in enumerate(floors, start=1):
        print(frequency.real, f"floor{number}", "floor1", value.real, value.imag, sep=",")
