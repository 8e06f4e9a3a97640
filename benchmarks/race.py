"""Model solves needed to reach the MAP: frfit beside its peers, on the same data. See README.md."""

import argparse
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import cases
from cases import Case, Json
from peers import PEERS, Trace, reference_map
from problems import Array, Problem

MODULES = ["fullsize", "structures", "problems"]
REFERENCES = cases.HERE / "reference.json"
TOLERANCE = 1e-3


@dataclass
class Outcome:
    reference: Json  # the true MAP and the peers' solves, as in the cache
    needed: float = np.nan
    spent: float = np.nan
    seconds: float = np.nan


def solves_needed(trace: Trace, reference: Array) -> float:
    """Solves after which the estimate is within TOLERANCE and stays there."""
    needed = np.inf
    for solves, u in reversed(trace):
        if not np.linalg.norm(u - reference) / np.linalg.norm(reference) <= TOLERANCE:
            break
        needed = solves
    return needed


def new_reference(problem: Problem, seed: int) -> Json:
    u = reference_map(problem)
    solves = {name: solves_needed(peer(problem, seed), u) for name, peer in PEERS.items()}
    return {
        "map": dict(zip(problem.priors, problem.physical(u).tolist(), strict=True)),
        "solves": {name: None if np.isinf(count) else count for name, count in solves.items()},
    }


def rounded(model: Callable[[Array], Array], digits: int, x: Array) -> Array:
    """As a solver prints it."""
    return np.array([complex(f"{y:.{digits}g}") for y in model(x).tolist()])


def race(args: argparse.Namespace, cache: dict[str, Json], case: Case) -> Outcome:
    problem = case.problem()
    reference = cache.get(str(case)) or new_reference(problem, case.seed)
    if args.digits:
        problem.model = partial(rounded, problem.model, args.digits)
    with case.folder(args.keep) as folder:
        case.write(folder, problem, args.extra)
        if not args.frfit:
            return Outcome(reference)
        result, seconds = cases.run_frfit(args.frfit, folder, problem)

    def standard(step: Json) -> Array:
        return problem.standard(np.array([step["map"][name] for name in problem.priors]))

    trace = [(step["evaluations"], standard(step)) for step in [*result["history"], result]]
    return Outcome(reference, solves_needed(trace, standard(reference)), result["evaluations"], seconds)


def main() -> None:
    parser = cases.options(__doc__)
    parser.add_argument("--frfit", help="the binary; without it only the peers run")
    parser.add_argument("--cache", type=Path, default=REFERENCES, help="known references and peer counts")
    parser.add_argument("--save", action="store_true", help="write new references and peer counts to the cache")
    parser.add_argument("--digits", type=int, help="round what frfit gets from the solver to so many digits")
    args = parser.parse_args()
    cache = json.loads(args.cache.read_text()) if args.cache.exists() else {}
    families, leads, misses = cases.chosen(args, MODULES), [], 0
    for family, outcomes in cases.outcomes(partial(race, args, cache), families, args.jobs):
        if args.save:
            cache = cache | {str(case): each.reference for case, each in zip(families[family], outcomes, strict=True)}
            args.cache.write_text("{\n" + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in cache.items()) + "\n}\n")
        peers = [each.reference["solves"] for each in outcomes]
        counts = {name: [np.inf if solves[name] is None else solves[name] for solves in peers] for name in PEERS}
        totals = ""
        if args.frfit:
            counts["frfit"] = [each.needed for each in outcomes]
            leads.append(min(np.median(counts[name]) for name in PEERS) / np.median(counts["frfit"]))
            misses += int(np.isinf(counts["frfit"]).sum())
            spent, seconds = np.median([(each.spent, each.seconds) for each in outcomes], axis=0)
            totals = f"  stopped at {spent:.0f}  own CPU {seconds:.1f} s  lead {leads[-1]:.2f}x"
        columns = (f"{name} {np.median(each):5.1f} (worst {max(each):3.0f})" for name, each in counts.items())
        print(f"{family:9} {'  '.join(columns)}{totals}", flush=True)
    if leads:
        mean = np.prod(leads) ** (1 / len(leads))
        print(f"lead over the best peer: geometric mean {mean:.2f}x, least {min(leads):.2f}x, {misses} missed")


if __name__ == "__main__":
    main()
