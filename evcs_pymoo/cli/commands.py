"""What each subcommand does."""

import dataclasses
import json
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from evcs_pymoo.cli import terminal, views
from evcs_pymoo.cli.destination import Destination
from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments import comparison
from evcs_pymoo.experiments.sweeps import scored_in_each
from evcs_pymoo.experiments.variants import Variants
from evcs_pymoo.network.labels import label_from_text
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.proofs import prove as proof
from evcs_pymoo.report import files, storage
from evcs_pymoo.report.result import Result, finish_saving, load_result, rebuild, start_saving
from evcs_pymoo.report.search_plots import plot_comparison
from evcs_pymoo.report.style import png
from evcs_pymoo.report.tables import csv_text
from evcs_pymoo.reproduce import exhibits
from evcs_pymoo.reproduce.exhibit import Table
from evcs_pymoo.search.setbacks import CUT_SHORT, Setbacks
from evcs_pymoo.search.solve import given_plan
from evcs_pymoo.study.findings import doubts, findings
from evcs_pymoo.study.series import StudySeries
from evcs_pymoo.study.solving import documented, has_scenarios, solve_study
from evcs_pymoo.study.study import Study
from evcs_pymoo.study.templates import template

DONE, NO_FEASIBLE_PLAN = 0, 3
_EXIT_CODES = {"interrupted": 130, "failed": 1}


def solve(source: str, settings: list[str], out: Path | None, overwrite: bool, prove: bool) -> int:
    study = Study(source, settings)
    destination = Destination(out, study.name, overwrite)
    problem = study.problem
    for doubt in doubts(study):
        terminal.warn(doubt)
    if prove and (study.steps or has_scenarios(study)):
        raise InputError("--prove is for one search, not for scenarios, a sweep or a roll-out")
    if prove:
        proof.cuts_for(problem)  # a model with no proof is refused before the search
    with terminal.progress_bar("Evaluations") as progress:
        result = solve_study(study, progress)
    result = _with_notes(result, before=terminal.heard)
    destination.write(partial(start_saving, result))
    folder, solution, setbacks = destination.folder, result.solution, Setbacks()
    if prove and solution.stopped not in CUT_SHORT:
        with setbacks.survive("The proof was not finished"):
            note = f"By MILP, {proof.prove(problem, solution).summary()}."
            result = _with_notes(result, after=[note])
            files.write_file(folder / files.RESULT, storage.to_json(result))
        result = _with_notes(result, after=setbacks.notes)
    with setbacks.survive(f"The search is saved, but not its report: run evcs report {folder}"):
        views.show_result(result)
        views.show_written(folder, finish_saving(result, folder))
    for note in setbacks.notes:
        if note not in result.notes:
            terminal.warn(note)
    is_feasible = bool(solution.plans) and not solution.violations
    return _exit_code(setbacks.stopped or solution.stopped, is_feasible)


def _with_notes(result: Result, before: Sequence[str] = (), after: Sequence[str] = ()) -> Result:
    return dataclasses.replace(result, notes=list(dict.fromkeys([*before, *result.notes, *after])))


def _exit_code(stopped: str, is_feasible: bool) -> int:
    return _EXIT_CODES.get(stopped, DONE if is_feasible else NO_FEASIBLE_PLAN)


def evaluate(source: str, settings: list[str], text: str, out: Path | None, overwrite: bool) -> int:
    if out is not None:
        files.check_free(out, overwrite=overwrite)
    study = Study(source, settings)
    problem = study.problem
    as_given = _plan(text, problem)
    plan = problem.decode(problem.encode(as_given))
    solution = given_plan(problem, plan)
    terminal.say(f"{study.title}: {solution.outline.text(plan)}")
    views.show_figures(solution.outline, problem.describe(plan))
    for violation in solution.violations:
        terminal.say(f"Fails on {violation}")
    for warning in solution.warnings:
        terminal.say(f"Warning: {warning}")
    holds_in_all = _show_in_scenarios(study, as_given)
    if out is not None:
        result = documented(Result.of(problem, solution, "knee"), study)
        views.show_written(out, result.save(out, overwrite=overwrite))
    return DONE if solution.plans and holds_in_all else NO_FEASIBLE_PLAN


def _show_in_scenarios(study: Study, plan: Any) -> bool:
    """Returns whether the plan is feasible in all the study's named scenarios."""
    table = None if study.steps is None else study.steps[1]
    if not getattr(table, "scenarios", None) or getattr(table, "stages", None):
        return True
    variants = Variants.named("scenario", StudySeries(study).arguments["scenarios"])
    scored = scored_in_each({"--plan": plan}, variants.names, variants.applied_to(study.problem))
    figures = scored.drop(columns=["plan", "breaks"], errors="ignore")
    views.show_frame(figures, study.problem.scorer.chain.quantities)
    for name, broken in zip(variants.names, scored.get("breaks", ()), strict=False):
        if broken:
            terminal.say(f"In {name} it fails on {broken}")
    return bool(scored["feasible"].all())


def compare(
    source: str,
    settings: list[str],
    names: list[str],
    seeds: int,
    budget: dict[str, Any],
    out: Path | None,
    overwrite: bool,
) -> int:
    """`budget` holds the budgets given as options; with none, the study's evaluations apply."""
    study = Study(source, settings)
    destination = Destination(out, f"{study.name}-comparison", overwrite, files.OF_COMPARISON)
    search = study.file.search
    options = search.model_dump(include={"weights", "workers"}, exclude_none=True)
    options |= budget or {"max_evaluations": search.max_evaluations}
    with terminal.progress_bar("Runs") as progress:
        found = comparison.compare(
            study.problem, names, seeds=seeds, client=search.scheduler, progress=progress, **options
        )
    contents: list[tuple[str, str | bytes]] = [
        ("comparison.csv", csv_text(found.table.reset_index())),
        ("runs.csv", csv_text(found.runs)),
        ("curves.csv", csv_text(found.curves)),
    ]
    setbacks = Setbacks()
    with setbacks.survive("comparison.png was not drawn"):
        contents.append(("comparison.png", png(plot_comparison(found))))
    written = destination.write_together(contents)
    views.show_comparison(found)
    for note in setbacks.notes:
        terminal.warn(note)
    views.show_written(destination.folder, written)
    return _exit_code(setbacks.stopped or found.stopped, found.runs["feasible"].any())


def check(source: str, settings: list[str]) -> None:
    for topic, sentence in findings(Study(source, settings)):
        terminal.say(f"{topic:<13}{sentence}")


def init(model: str, out: Path, overwrite: bool) -> None:
    text = template(model)
    if os.path.isdir(out):
        raise InputError(f"{out} is a folder; --out names the study file")
    if os.path.exists(out) and not overwrite:
        raise InputError(f"{out} exists already; name another with --out, or pass --overwrite")
    files.write_file(out, text)
    terminal.say(f"Wrote {out}. Point it at your files, then run: evcs check {out}")


def report(
    path: Path, out: Path | None, rule: str | None, weights: list[float] | None, overwrite: bool
) -> None:
    result, home = load_result(path), path if path.is_dir() else path.parent
    is_at_home = out in (None, home) and (path.is_dir() or path.name == files.RESULT)
    if rule is None and weights is None and is_at_home:
        written = rebuild(result, home)
    else:
        if rule or weights:
            result = result.with_rule(
                rule or "weights", **({"weights": weights} if weights else {})
            )
        written = result.save(out or home, overwrite=overwrite)
        views.show_result(result)
    if result.scene.roads.lon_lat is None:
        terminal.say("No GeoJSON: it needs coordinates at every node, and a crs on the Earth.")
    views.show_written(out or home, written)


def reproduce(paper: str, out: Path | None, overwrite: bool, runs: int) -> None:
    parts = exhibits(paper, runs)
    destination = Destination(out, f"{paper}-reproduced", overwrite, files.OF_PAPER)
    contents: list[tuple[str, str | bytes]] = []
    for part in parts:
        if not isinstance(part, Table):
            contents.append((f"figure-{part.number}.png", png(part.figure)))
            continue
        terminal.say(part.title)
        terminal.table(part.header, part.rows, left=range(len(part.header)))
        if part.remark:
            terminal.say(part.remark)
            terminal.say()
        number = 1 + sum(name.endswith(".csv") for name, _ in contents)
        contents.append((f"table-{number}.csv", csv_text(part.frame())))
    written = destination.write_together(contents)
    views.show_written(destination.folder, written)


def as_settings(table: str, **values: Any) -> list[str]:
    """Options as `--set` would give them, so that the saved study shows them too."""
    given = {key: value for key, value in values.items() if value is not None}
    return [
        f"{table}.{key}={json.dumps(value, ensure_ascii=False)}" for key, value in given.items()
    ]


def numbers(option: str, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option}: expected numbers apart by commas, not {text!r}") from None


def _plan(text: str, problem: SitingProblem) -> Any:
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if all(
        problem.roads.indexed.labels.find(part) is not None or ":" not in part for part in parts
    ):
        return [label_from_text(part) for part in parts]
    try:
        pairs = [
            (label_from_text(site), float(size)) for site, size in (p.rsplit(":", 1) for p in parts)
        ]
    except ValueError:
        raise InputError(
            f"--plan: expected SITE,SITE or SITE:SIZE,SITE:SIZE, not {text!r}"
        ) from None
    sites = [site for site, _ in pairs]  # checked first, since a dict would hide a repeated site
    problem.roads.indexed.station_nodes(sites, "plan", zones_can_host=True)
    return dict(pairs)
