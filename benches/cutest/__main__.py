"""Compares subproblem solvers, or whole methods, on CUTEst problems. An interrupted run resumes."""

import argparse
import sys
from pathlib import Path

from .cache import Cache, digest, load_result, save_result
from .diagnose import diagnose
from .methods import METHODS, WITH_BOUNDS, WITH_GRADIENTS, WITH_HESSIANS
from .objective import Objective
from .outer import minimize
from .problems import Problem, all_problems
from .profiles import write_profiles
from .report import Runs, summary, write_table
from .solvers import SOLVERS
from .verify import verify
from .whole import compare


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benches/cutest/run", description=__doc__)
    parser.add_argument("--problems", nargs="+", metavar="NAME", help="default: all")
    parser.add_argument(
        "--solvers",
        nargs="+",
        choices=SOLVERS,
        default=list(SOLVERS),
        help="the first is compared with the others (default: all)",
    )
    parser.add_argument(
        "--methods",
        nargs="*",
        choices=METHODS,
        help="instead, compare whole methods: those that take Hessians, or the first of these with "
        "the others",
    )
    parser.add_argument(
        "--gradients",
        action="store_true",
        help="instead, compare the whole methods that take gradients alone",
    )
    collection = parser.add_mutually_exclusive_group()
    collection.add_argument(
        "--held-out",
        action="store_true",
        help="with --methods, --gradients or --verify: take the problems that are not the paper's",
    )
    collection.add_argument(
        "--bounded",
        nargs="?",
        choices=["all", "odd", "even"],
        const="all",
        help="instead, compare whole methods on the problems with bounds, or on half of them",
    )
    parser.add_argument(
        "--dir",
        type=Path,
        required=True,
        help="for the cache and the report (default: cutest in the target directory)",
    )
    parser.add_argument(
        "--verify",
        action="store_true",
        help="instead, check the evaluation of the problems against S2MPJ's own",
    )
    parser.add_argument(
        "--diagnose",
        action="store_true",
        help="instead, show our last predicted decrease beside the rounding error of f",
    )
    arguments = parser.parse_args()
    arguments.methods = chosen_methods(arguments)
    if arguments.held_out and not arguments.methods and not arguments.verify:
        parser.error("--held-out needs --methods, --gradients or --verify")
    if arguments.bounded and (unfit := set(arguments.methods) - set(WITH_BOUNDS)):
        parser.error(f"these take no bounds: {', '.join(sorted(unfit))}")
    known = all_problems(chosen_collection(arguments))
    names = dict.fromkeys(arguments.problems or known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"not in the list of problems: {', '.join(unknown)}")
    arguments.problems = [known[name] for name in names]
    return arguments


def chosen_methods(arguments: argparse.Namespace) -> list[str]:
    """Empty if the run compares subproblem solvers."""
    if arguments.methods:
        return list(arguments.methods)
    if arguments.gradients:
        return WITH_GRADIENTS
    if arguments.bounded:
        return WITH_BOUNDS
    return [] if arguments.methods is None else WITH_HESSIANS


def chosen_collection(arguments: argparse.Namespace) -> str:
    if arguments.bounded:
        return f"bounded-{arguments.bounded}".removesuffix("-all")
    return "held-out" if arguments.held_out else "paper"


def report_name(arguments: argparse.Namespace) -> str:
    collection = chosen_collection(arguments)
    if arguments.gradients:
        return f"report-gradients-{collection}".removesuffix("-paper")
    return "report-methods" if collection == "paper" else f"report-{collection}"


def run_solver(solver: str, problems: list[Problem], cache: Cache) -> Runs:
    try:
        entry = SOLVERS[solver]()
        solver_digest = digest([], entry.files)
    except FileNotFoundError as error:
        sys.exit(f"solver {solver} needs {error.filename}, which does not exist")
    runs = {}
    for number, problem in enumerate(problems, 1):
        path = cache.result_path(problem, solver, solver_digest)
        if not path.exists():
            label = f"{solver} {number:3}/{len(problems)} {problem.name:10} n={problem.n:<4}"
            print(label, end=" ", file=sys.stderr, flush=True)
            result = minimize(Objective(cache.structure(problem)), entry.create(problem.n))
            save_result(path, result)
            counts = f"{result.iterations:5} iterations {result.products:6} products"
            print(f"{counts} {result.seconds:6.2f} s  {result.outcome}", file=sys.stderr)
        runs[problem] = load_result(path)
    return runs


def main() -> None:
    arguments = parse_arguments()
    cache = Cache(arguments.dir)
    if arguments.verify:
        sys.exit(0 if verify(arguments.problems, cache.libraries) else 1)
    if arguments.diagnose:
        diagnose(arguments.problems, cache)
        return
    if arguments.methods:
        folder = arguments.dir / report_name(arguments)
        compare(arguments.methods, arguments.problems, cache, folder)
        return
    results = {name: run_solver(name, arguments.problems, cache) for name in arguments.solvers}
    folder = arguments.dir / "report"
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.png"):
        stale.unlink()
    write_table(results, folder / "table.csv")
    if len(results) > 1:
        write_profiles(results, folder)
    text = summary(results)
    (folder / "summary.md").write_text(text)
    print(f"{text}\nThe report is in {folder}")


if __name__ == "__main__":
    main()
