"""The subcommands and their options."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from evcs_pymoo.cli import terminal
from evcs_pymoo.errors import InputError
from evcs_pymoo.interrupts import clean_interrupts
from evcs_pymoo.search.workers import WorkersLost
from evcs_pymoo.version import __version__

app = typer.Typer(
    help="Decide where to build electric-vehicle charging stations, and how large.",
    epilog="Exit codes: 0 done, 1 failed, 2 bad input, 3 no feasible plan, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Source = Annotated[
    str,
    typer.Argument(
        metavar="CASE_OR_STUDY",
        help="A study file, or guo2023, wang2013, li2023, tran2020 or tran2021.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override the study: n_stations=5, search.seed=2."
    ),
]
Out = Annotated[Path | None, typer.Option(help="The folder to write to.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there already.")]
Evaluations = Annotated[int | None, typer.Option(help="The most evaluations in one search.")]
Weights = Annotated[str | None, typer.Option(metavar="W1,W2,...", help="One per objective.")]
Workers = Annotated[int | None, typer.Option(help="Local processes to share the work.")]
Scheduler = Annotated[str | None, typer.Option(help="A Dask scheduler's address.")]
Rule = Annotated[str | None, typer.Option(help="The decision rule.")]


def main() -> None:
    with terminal.warnings_as_messages():
        try:
            with clean_interrupts():
                app(prog_name="evcs")
        except InputError as error:
            terminal.complain("Error", error)
            sys.exit(2)
        except WorkersLost as error:
            terminal.complain("Error", error)
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(130)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"evcs {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def solve(
    source: Source,
    out: Out = None,
    overwrite: Overwrite = False,
    algorithm: Annotated[str | None, typer.Option(help="auto, ce, nsga2, ...")] = None,
    seed: int | None = None,
    max_evaluations: Evaluations = None,
    weights: Weights = None,
    rule: Rule = None,
    time_limit_s: Annotated[float | None, typer.Option(help="Stop after this long.")] = None,
    checkpoint: Annotated[Path | None, typer.Option(help="Record to, and resume from.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    prove: Annotated[bool, typer.Option("--prove", help="Add the MILP optimum or bound.")] = False,
    settings: Settings = None,
) -> None:
    """Find the best plans, pick one, and write a report."""
    from evcs_pymoo.cli import commands

    overrides = commands.as_settings(
        "search",
        algorithm=algorithm,
        seed=seed,
        max_evaluations=max_evaluations,
        weights=commands.numbers("--weights", weights),
        time_limit_s=time_limit_s,
        checkpoint=checkpoint and str(checkpoint.absolute()),
        workers=workers,
        scheduler=scheduler,
    )
    overrides += commands.as_settings("decision", rule=rule)
    raise typer.Exit(commands.solve(source, [*(settings or []), *overrides], out, overwrite, prove))


@app.command()
def evaluate(
    source: Source,
    plan: Annotated[str, typer.Option(help="Sites as 3,11,21 or, with sizes, 10:0.1,19:0.4.")],
    out: Out = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
) -> None:
    """Show the figures of one given plan."""
    from evcs_pymoo.cli import commands

    raise typer.Exit(commands.evaluate(source, settings or [], plan, out, overwrite))


@app.command()
def compare(
    source: Source,
    algorithms: Annotated[str, typer.Option(metavar="A,B,...")] = "local-search,ce,nsga2",
    seeds: Annotated[int, typer.Option(help="Runs of each algorithm.")] = 10,
    max_evaluations: Evaluations = None,
    max_distinct_plans: Annotated[
        int | None, typer.Option(help="A budget instead in which repeats are free.")
    ] = None,
    time_limit_s: Annotated[float | None, typer.Option(help="A budget in seconds instead.")] = None,
    weights: Weights = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
) -> None:
    """Compare algorithms over many seeds, on equal budgets."""
    from evcs_pymoo.cli import commands

    overrides = commands.as_settings(
        "search",
        weights=commands.numbers("--weights", weights),
        workers=workers,
        scheduler=scheduler,
    )
    names = [name.strip() for name in algorithms.split(",")]
    overrides = [*(settings or []), *overrides]
    budgets = {
        "max_evaluations": max_evaluations,
        "max_distinct_plans": max_distinct_plans,
        "time_limit_s": time_limit_s,
    }
    budget = {name: amount for name, amount in budgets.items() if amount is not None}
    raise typer.Exit(commands.compare(source, overrides, names, seeds, budget, out, overwrite))


@app.command()
def check(source: Source, settings: Settings = None) -> None:
    """Read a study, and say what it holds and what looks wrong."""
    from evcs_pymoo.cli import commands

    commands.check(source, settings or [])


@app.command()
def init(
    model: Annotated[
        str,
        typer.Argument(
            help="highway, city or composed; or a paper's model: travel-distance, flow-grid, "
            "stakeholder, equilibrium or stochastic."
        ),
    ] = "travel-distance",
    out: Annotated[Path, typer.Option(help="The file to write.")] = Path("study.toml"),
    overwrite: Overwrite = False,
) -> None:
    """Write a commented study to start from."""
    from evcs_pymoo.cli import commands

    commands.init(model, out, overwrite)


@app.command()
def report(
    result: Annotated[Path, typer.Argument(help="A result's folder, or its result.json.")],
    out: Out = None,
    rule: Rule = None,
    weights: Weights = None,
    overwrite: Overwrite = False,
) -> None:
    """Rebuild a saved result's report, or choose by another rule."""
    from evcs_pymoo.cli import commands

    commands.report(result, out, rule, commands.numbers("--weights", weights), overwrite)


@app.command()
def reproduce(
    paper: Annotated[str, typer.Argument(help="guo2023, wang2013, li2023, tran2020 or tran2021.")],
    out: Out = None,
    overwrite: Overwrite = False,
    runs: Annotated[int, typer.Option(help="Seeds, where a table compares algorithms.")] = 10,
) -> None:
    """Print a paper's tables beside ours, and draw its figures."""
    from evcs_pymoo.cli import commands

    commands.reproduce(paper, out, overwrite, runs)
