"""Drive CalculiX: read input.json, write a deck, run ccx, and put its results in output.json.

The model is a steel cantilever of rectangular section, tapered in steps, with a load at its tip.
"""

import json
import re
import subprocess
from pathlib import Path

LENGTH, LOAD, MODULUS, DENSITY = 2.0, 1000.0, 210e9, 7850.0
ELEMENTS = 8
TIP = 2 * ELEMENTS + 1


def deck(width: float, depths: list[float]) -> str:
    lines = ["*NODE", *(f"{n + 1}, {LENGTH * n / (TIP - 1)}, 0, 0" for n in range(TIP))]
    lines += ["*NSET, NSET=TIP", f"{TIP}", "*BOUNDARY", "1, 1, 6"]
    lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", f"{MODULUS}, 0.3", "*DENSITY", f"{DENSITY}"]
    for k, depth in enumerate(depths, start=1):
        lines += [f"*ELEMENT, TYPE=B32R, ELSET=E{k}", f"{k}, {2 * k - 1}, {2 * k}, {2 * k + 1}"]
        lines += [f"*BEAM SECTION, ELSET=E{k}, MATERIAL=STEEL, SECTION=RECT"]
        lines += [f"{width:.9e}, {depth:.9e}", "0, 1, 0"]  # ccx reads 20 characters of a number
    lines += ["*STEP", "*STATIC", "*CLOAD", f"{TIP}, 3, {-LOAD}"]
    lines += ["*NODE PRINT, NSET=TIP", "U", "*END STEP"]
    lines += ["*STEP", "*FREQUENCY", "1", "*END STEP"]
    return "\n".join(lines) + "\n"


def first_row(results: str, heading: str) -> list[float]:
    """The first line of numbers that follows a heading in the .dat file."""
    rows = re.findall(r"^ +\d+ +-?\d.*$", results.split(heading)[1], re.MULTILINE)
    return [float(word) for word in rows[0].split()]


def main() -> None:
    design = json.loads(Path("input.json").read_text())["design"]
    root, tip = design["root_depth"], design["tip_depth"]
    depths = [root + (tip - root) * (k + 0.5) / ELEMENTS for k in range(ELEMENTS)]
    Path("beam.inp").write_text(deck(design["width"], depths))
    subprocess.run(["ccx", "-i", "beam"], check=True)
    results = Path("beam.dat").read_text()
    outputs = {
        "mass": DENSITY * design["width"] * sum(depths) * LENGTH / ELEMENTS,
        "deflection": -first_row(results, "displacements")[3],
        "frequency": first_row(results, "E I G E N V A L U E   O U T P U T")[3],
    }
    Path("output.json").write_text(json.dumps(outputs))


if __name__ == "__main__":
    main()
