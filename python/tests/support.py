"""The synthetic problem of these tests: two masses on springs, whose FRFs have a closed form."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import frfit

REPOSITORY = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("frfit")
TRUTH = {"k1": 5.6e4, "k2": 2.7e4}
PRIORS = {"k1": frfit.lognormal(5e4, cov=0.15), "k2": frfit.lognormal(3e4, cov=0.15)}
MASSES, LOSS_FACTOR, NOISE = np.array([2.0, 1.0]), 0.04, 0.02
HZ = np.linspace(8, 50, 85)
LINES = {"type": "iid", "precision": NOISE**-2}


def stiffness(p):
    return np.array([[p["k1"] + p["k2"], -p["k2"]], [-p["k2"], p["k2"]]])


def frfs(p, hz):
    squares = (2 * np.pi * hz[:, None, None]) ** 2
    receptances = np.linalg.inv(stiffness(p) * (1 + 1j * LOSS_FACTOR) - squares * np.diag(MASSES))
    return (-squares * receptances)[:, :, :1].transpose(1, 2, 0)


def modes(p, hz):
    scale = MASSES**-0.5
    eigenvalues, vectors = np.linalg.eigh(scale[:, None] * stiffness(p) * scale)
    shapes = dict(zip("ab", scale[:, None] * vectors, strict=True))
    return frfit.Modes(np.sqrt(eigenvalues) / (2 * np.pi), shapes, all_modes=True)


def measured(hz=HZ):
    real, imag = np.random.default_rng(0).normal(0, NOISE / np.sqrt(2), (2, 2, 1, len(hz)))
    return frfit.Frfs(hz, frfs(TRUTH, hz) * np.exp(real + 1j * imag), ["a", "b"], ["a"], "accelerance")


DATA = measured()


def update(model=frfs, data=DATA, **keys):
    return frfit.update(model, data, PRIORS, **{"budget": 20, "error_model": LINES, "quiet": True, **keys})


def exact_map():
    """By SciPy, on the model itself."""
    from scipy.optimize import least_squares

    deviation = np.sqrt(np.log(1 + 0.15**2))

    def point(x):
        return dict(zip(PRIORS, np.array([5e4, 3e4]) * np.exp(deviation * x - deviation**2 / 2), strict=True))

    def residuals(x):
        misfit = np.log(DATA.values / frfs(point(x), HZ)).ravel() * np.sqrt(2) / NOISE
        return np.concatenate([misfit.real, misfit.imag, x + deviation])

    return point(least_squares(residuals, [0.8, -0.6], xtol=1e-14, ftol=1e-14).x)


def command(*arguments, cwd):
    done = subprocess.run([COMMAND, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def script(folder, text):
    """Starts `text` in a process of its own, with this module's names."""
    start = f"import sys, time\nsys.path.insert(0, {str(Path(__file__).parent)!r})\nfrom support import *\n"
    (folder / "script.py").write_text(start + text)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "script.py"], cwd=folder, text=True, **pipes)
