"""What a run found."""

import csv
import html
import importlib
import json
from pathlib import Path
from typing import Any, Literal

import numpy as np

from . import _core
from ._arrays import Reals
from ._errors import InputError
from ._options import File
from ._progress import printable, say

# The height of the report in a notebook, in pixels.
REPORT_HEIGHT = 700


class Record(dict[str, Any]):
    """A dict whose entries are also attributes: `mode["mac"]` is `mode.mac`."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"there is no {name!r}, only {', '.join(self)}") from None


def optional(package: str) -> Any:
    """A package that frfit does not install."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(f"this needs {package}: pip install {package}") from error


def _samples(file: Path) -> dict[str, Reals]:
    if not file.exists():
        return {}
    with file.open(encoding="utf-8", newline="") as text:
        names, *rows = csv.reader(text)
    try:
        return dict(zip(names, np.array(rows, float).T.copy(), strict=True))
    except ValueError as error:
        raise InputError(f"{file}: {error}\nhelp: running again writes it anew from the stored solves") from None


class Result:
    """What a run found. It has the fields of result.json, and the samples and the report. Get one from `update`,
    `run` or `load`.

    Attributes:
        map: The most probable value of each parameter.
        converged: Whether real solves confirm `map`, and it fits the data.
        stop: Why the run ended, such as "converged", "poor_fit" or "budget".
        warnings: What speaks against trusting the result, each with a `code` and a `message`.
        evaluations: The solves spent, failed ones included.
        failures: The failed solves, each with its `parameters`, and its `error` with any traceback.
        samples: Samples of the posterior, an array for each parameter. Empty until the run has ended.
        posterior: For each parameter its `mean`, `sd` and `quantiles`, from "0.05" to "0.95".
        correlation: The posterior's correlation matrix, in the order of `map`.
        modes: The measured modes beside the model's, each with `measured_hz`, `updated_hz`, `mac` and more.
        modes_note: Why `modes` is empty or lacks one side, if it does.
        misfit: The best solve's mean squared residual: about 1 if the error model holds.
        log_evidence: The logarithm of the likelihood's mean under the prior.
        error_model: The values of the error model that were estimated.
        error_model_samples: Their samples.
        error_model_posterior: Their posterior.
        global_reward: The surrogate's highest peak.
        simple_reward: The best point that was solved.
        surrogate_error: The estimated error of the surrogate's log-posterior over the posterior's bulk.
        surrogate_notes: Which surrogate gave the MAP, and which sat out or fell back.
        history: After each solve: `evaluations`, the three estimates and the best `log_posterior`.
        report: The report as one page of HTML; None until the run has ended.
        folder: The run folder; None if there is none.
    """

    def __init__(self, folder: Path) -> None:
        text, self._verdict = _core.load(folder)
        fields = json.loads(text)
        self.map: dict[str, float] = fields["map"]
        self.converged: bool = fields["converged"]
        self.stop: str = fields["stop"]
        self.warnings = [Record(each) for each in fields["warnings"]]
        self.evaluations: int = fields["evaluations"]
        self.failures = [Record(each) for each in fields["failures"]]
        self.posterior = {name: Record(each) for name, each in fields.get("posterior", {}).items()}
        columns = _samples(folder / "samples.csv") if self.posterior else {}
        self.samples = {name: columns[name] for name in self.map if name in columns}
        self.correlation: Reals = np.array(fields.get("correlation", np.empty((0, 0))), float)
        self.modes = [Record(each) for each in fields["modes"]]
        self.modes_note: str | None = fields.get("modes_note")
        self.misfit: float | None = fields["misfit"]
        self.log_evidence: float | None = fields["log_evidence"]
        self.error_model: dict[str, float] = fields.get("error_model", {})
        others = ((name, each) for name, each in columns.items() if name not in self.map)
        self.error_model_samples = {name.removeprefix("error_model."): each for name, each in others}
        marginals = fields.get("error_model_posterior", {})
        self.error_model_posterior = {name: Record(each) for name, each in marginals.items()}
        self.global_reward: dict[str, float] = fields["global_reward"]
        self.simple_reward: dict[str, float] = fields["simple_reward"]
        self.surrogate_error: float | None = fields["surrogate_error"]
        self.surrogate_notes: list[str] = fields.get("surrogate_notes", [])
        self.history = [Record(each) for each in fields["history"]]
        # An unfinished run may still have the page of its last end.
        has_report = self.stop != "unfinished" and (folder / "report.html").exists()
        self.report = (folder / "report.html").read_text(encoding="utf-8") if has_report else None
        self.folder: Path | None = folder

    def _summary(self) -> dict[str, dict[str, float]]:
        rows = {name: {"map": value} for name, value in self.map.items()}
        for name, each in self.posterior.items():
            rows[name] |= {"mean": each.mean, "sd": each.sd, "5 %": each.quantiles["0.05"]}
            rows[name]["95 %"] = each.quantiles["0.95"]
        return rows

    def __repr__(self) -> str:
        rows, width = self._summary(), max(map(len, self.map))
        failed = f" ({len(self.failures)} failed)" if self.failures else ""
        lines = [f"Stopped after {self.evaluations} solves{failed}: {self._verdict}."]
        lines.append(" " * width + "".join(f"{heading:>13}" for heading in next(iter(rows.values()))))
        lines += [name.ljust(width) + "".join(f"{x:>13.6g}" for x in row.values()) for name, row in rows.items()]
        return printable("\n".join(lines + [f"Warning: {warning.message}" for warning in self.warnings]))

    def _repr_html_(self) -> str:
        if self.report is None:
            return f"<pre>{html.escape(repr(self))}</pre>"
        # A frame keeps the report's styles and the notebook's apart.
        style = f"width: 100%; height: {REPORT_HEIGHT}px; border: 0; background: white"
        return f'<iframe sandbox title="frfit report" style="{style}" srcdoc="{html.escape(self.report)}"></iframe>'

    def to_pandas(self, table: Literal["samples", "summary", "modes", "history"] = "samples") -> Any:
        """A pandas DataFrame: the posterior's samples, its summary by parameter, the modes, or the MAP by solve."""
        frame = optional("pandas").DataFrame
        if table == "samples":
            return frame(self._sampled())
        if table == "summary":
            return frame.from_dict(self._summary(), orient="index")
        if table == "modes":
            return frame([dict(mode) for mode in self.modes])
        if table == "history":
            steps = {step.evaluations: step.map for step in self.history}
            return frame.from_dict(steps, orient="index").rename_axis("evaluations")
        raise InputError(f"`table` must be 'samples', 'summary', 'modes' or 'history', not {table!r}")

    def to_arviz(self) -> Any:
        """The samples as ArviZ's posterior. They are one population, not a chain, so R-hat and ESS say nothing."""
        arviz, posterior = optional("arviz"), {name: each[None] for name, each in self._sampled().items()}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    def _sampled(self) -> dict[str, Reals]:
        if not self.samples:
            raise InputError("there are no samples: the run has not ended, or its warnings say why")
        return self.samples


def announced(folder: Path, stays: bool, quiet: bool) -> Result:
    """The result in `folder`. A script may never print it, so its warnings are shown."""
    result = Result(folder)
    result.folder = folder if stays else None
    for warning in [] if quiet or result.stop == "unfinished" else result.warnings:
        say(f"Warning: {warning.message}")
    return result


def load(folder: File) -> Result:
    """The result that is stored in a run folder, whether Python or the command line wrote it."""
    return Result(Path(folder))
