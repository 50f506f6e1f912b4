"""The answer in plain sentences: what to build, its cost, its worth, its limits, and how sure."""

import re
from collections.abc import Iterator

import numpy as np

from evcs_pymoo.formatting import amounts, counted, in_sentence, listed
from evcs_pymoo.measures.goals import Limit
from evcs_pymoo.report.view import ENLARGED, NEW, Station, View
from evcs_pymoo.search.setbacks import CUT_SHORT

_MOST_STAGES_TOLD, _MOST_CASES_NAMED = 6, 4
_MOST_STATIONS_TO_NAME_SOME = 40
# How near a limit counts as near: by the unit of its figure, or else as a share of the limit.
_NEAR_IN, _NEAR_SHARE = {"pu": 0.01, "share": 0.02}, 0.05
_PROOF = re.compile(r"By MILP, (\w+): .* is within ([\d.,]+%)")
_RULES = {
    "knee": "the knee, past which a gain in one costs most in the rest",
    "max-gradient": "the one that gains most for each unit invested beyond the cheapest",
    "cheapest": "the cheapest",
    "shortest-distance": "the one with the best figure, whatever it costs",
    "dea": "the most efficient by data envelopment analysis",
    "weights": "the best under the weights given",
    "limits": "the best within the limits given",
}


def answer(view: View) -> list[str]:
    if not view.n_plans:
        return [*_no_plan(view), *view.scene.story.sentences[:1]]
    if view.is_series:
        return list(_series(view))
    return [*about_plan(view, view.shown), *_choice(view), _certainty(view)]


def about_plan(view: View, row: int) -> list[str]:
    sentences = [_to_build(view, row), _cost(view, row), *_worth(view, row), _limits(view, row)]
    return [sentence for sentence in sentences if sentence]


def _no_plan(view: View) -> list[str]:
    solution = view.solution
    verdict = "No plan keeps all the limits."
    if not solution.exact:
        verdict = "The search found no plan that keeps all the limits, though one may exist."
    if solution.algorithm == "given":
        verdict = "The plan given does not keep all the limits."
    if solution.nearest is None:
        return [verdict]
    nearest = f"The nearest was {view.outline.text(solution.nearest)}."
    return [verdict, nearest, *(f"It fails on {violation}." for violation in solution.violations)]


def _to_build(view: View, row: int) -> str:
    stations = view.stations(row)
    new, enlarged = ([s for s in stations if s.status == status] for status in (NEW, ENLARGED))
    sentence = "Build no new station"
    if new:
        sentence = f"Build {counted(len(new), 'station')}{_sizes(view, new)}"
        sentence += f", at {_places(new)}" * (len(new) <= _MOST_STATIONS_TO_NAME_SOME)
    if enlarged:
        added = view.size_text(sum(s.size - s.size_before for s in enlarged))
        return f"{sentence}. Add {added} to what stands at {_places(enlarged)}."
    if n_standing := len(stations) - len(new):
        return f"{sentence}, beside the {n_standing:,} standing."
    return f"{sentence}."


def _sizes(view: View, stations: list[Station]) -> str:
    sizes = [station.size for station in stations]
    if not view.outline.is_sized:
        return ""
    if len(set(sizes)) == 1:
        return f" of {view.size_text(sizes[0])}" + " each" * (len(sizes) > 1)
    return f" with {view.size_text(sum(sizes))} in all"


def _places(stations: list[Station]) -> str:
    largest_first = sorted(stations, key=lambda station: -station.size)
    names = listed(station.name for station in largest_first)
    if all(not isinstance(s.site, str) and s.name == str(s.site) for s in stations):
        return f"node{'s' * (len(stations) > 1)} {names}"
    return names


def _investment(view: View, row: int) -> float | None:
    """None if there are no prices, or only the default of 1 a station."""
    table = view.solution.table
    if "investment" not in table or table["investment"].eq(table.get("n_stations")).all():
        return None
    return float(table["investment"][row])


def _cost(view: View, row: int) -> str:
    if not (investment := _investment(view, row)):
        return ""
    unit = ", in the unit of the prices given" * (investment < 1000 and not view.is_series)
    return f"It costs {amounts([investment], 'money')[0]}{unit}."


def _worth(view: View, row: int) -> Iterator[str]:
    brief, figures = view.brief(row), view.solution.table.iloc[row]
    outlays = ("investment", "n_stations")
    aims = brief.aims or [name for name in view.solution.objectives if name not in outlays]
    gains: list[str] = []
    losses: list[str] = []
    levels = []
    for aim in (view.outline.quantity(name) for name in aims if name in figures):
        label, value = in_sentence(aim.label), float(figures[aim.name])
        if (before := brief.baseline.get(aim.name)) is None:
            levels.append(f"the {label} at {amounts([value], aim.unit)[0]}")
            continue
        old, new = amounts([before, value], aim.unit)
        if old == new:
            gains.append(f"leaves the {label} at {new}")
        else:
            change = f"{'raises' if value > before else 'cuts'} the {label} from {old} to {new}"
            (gains if (value > before) == brief.aims[aim.name] else losses).append(change)
    other = "only enlarging what stands" if brief.baseline.get("investment") else "building nothing"
    if all(station.status not in (NEW, ENLARGED) for station in view.stations(row)):
        yield from [f"That {listed(gains)}."] * bool(gains)
    elif gains or losses:
        yield f"Against {other}, it {listed(gains or losses)}."
    if gains and losses:
        yield f"In return it {listed(losses)}."
    if levels:
        yield f"It puts {listed(levels)}."
    if levels and brief.needs:
        needs = listed(f"“{need}”" for need in brief.needs)
        rules = "rules" if len(brief.needs) > 1 else "rule"
        yield f"{other.capitalize()} is no option: it breaks the {rules} {needs}."


def _limits(view: View, row: int) -> str:
    limits = view.brief(row).limits
    near = list(dict.fromkeys(filter(None, (_if_near(view, row, limit) for limit in limits))))
    if near:
        return f"What limits it: {'; '.join(near)}."
    return "It is not close to any limit." * bool(limits)


def _if_near(view: View, row: int, limit: Limit) -> str:
    figures, quantity = view.solution.table.iloc[row], view.outline.quantity(limit.figure)
    if limit.figure not in figures:
        return ""
    value = float(figures[limit.figure])
    if limit.figure == "n_stations":
        if limit.low == limit.high:
            return f"the number of new stations, fixed at {value:,.0f}"
        if limit.high <= value < len(view.scene.sites):
            return f"the number of new stations, at its maximum of {value:,.0f}"
        is_forced = 1 < value <= limit.low
        return f"the number of new stations, at its minimum of {value:,.0f}" * is_forced
    is_floor = value - limit.low < limit.high - value
    bound = limit.low if is_floor else limit.high
    margin = _NEAR_IN.get(quantity.unit, _NEAR_SHARE * abs(bound))
    if limit.figure == "investment" and not is_floor:  # too little is left for one more station
        margin = max(margin, value / max(float(figures.get("n_stations", 0)), 1) / 2)
    if not np.isfinite(bound) or abs(value - bound) > margin:
        return ""
    if not quantity.shown:  # a count of failures is always at its limit of 0
        return f"the limit on {limit.title}" * (bound != 0 or quantity.unit == "pu")
    if bound == 0 and is_floor:
        return ""
    reached, allowed = amounts([value, bound], quantity.unit)
    if limit.figure == "investment" and not is_floor:
        return f"the budget of {allowed}, of which it takes {'all' if value == bound else reached}"
    label, end = in_sentence(quantity.label), "minimum" if is_floor else "maximum"
    if reached == allowed:
        return f"the {label}, at its {end} of {allowed}"
    return f"the {label}, at {reached} against a {end} of {allowed}"


def _choice(view: View) -> Iterator[str]:
    if view.n_plans < 2:
        return
    labels = listed(in_sentence(quantity.label) for quantity in view.axes)
    among = f"that trade off {labels}" if len(view.axes) > 1 else f"with the same {labels}"
    why = _RULES.get(str(view.record.rule)) if view.score_name else None
    yield f"This is plan {view.shown + 1:,} of {view.n_plans:,} {among}" + (
        f": {why}." if why else "."
    )


def _certainty(view: View) -> str:
    solution = view.solution
    if solution.algorithm == "given":
        return "The plan was given and not searched for, so a better one may exist."
    if solution.exact:
        if view.is_series:
            return "Every search behind these plans was exact."
        better = "is better on one count without being worse on another"
        is_one_count = len(solution.objectives) == 1 or solution.weights is not None
        return f"The result is exact: no plan {'is better' if is_one_count else better}."
    cut_short = solution.stopped in (*CUT_SHORT, "time limit")
    ending = f" (it ended early: {solution.stopped})" * cut_short
    searched = f"The search was heuristic{ending}"
    for note in view.record.notes:
        if proof := _PROOF.match(note):
            label = in_sentence(view.outline.quantity(proof[1]).label)
            return f"{searched}, and its best {label} is proven within {proof[2]} of the optimum."
        if note.startswith("By MILP"):
            return f"{searched}. {note}"
    return f"{searched}. The result is not proven best, so a better plan may exist."


def _series(view: View) -> Iterator[str]:
    story = view.scene.story
    if story.kind == "regret":
        yield from filter(None, [_to_build(view, 0), _cost(view, 0)])
        yield f"Across the scenarios, {_spans(view)}."
        yield from story.sentences  # they say how sure it is
        return
    if view.is_roll_out:
        yield _totals(view)
        for row in range(min(view.n_plans, _MOST_STAGES_TOLD)):
            yield f"{view.name(row)}: {_to_build(view, row)} {_cost(view, row)}".strip()
    # The first stage has been told.
    yield from (sentence for sentence in story.sentences if not sentence.startswith("Build first"))
    if not view.is_roll_out:
        yield from _sweep(view)
    if not (view.is_roll_out and story.has_scenarios):
        yield _certainty(view)


def _totals(view: View) -> str:
    rows, last = range(view.n_plans), view.solution.table.iloc[-1]
    n_new = sum(station.status == NEW for row in rows for station in view.stations(row))
    spent = sum(_investment(view, row) or 0 for row in rows)
    cost = f" for {amounts([spent], 'money')[0]}" * bool(spent)
    aims = [view.outline.quantity(name) for name in view.brief(-1).aims if name in last]
    levels = [f"the {in_sentence(q.label)} at {amounts([last[q.name]], q.unit)[0]}" for q in aims]
    end = f", and end with {listed(levels)}" * bool(levels and not view.scene.story.has_scenarios)
    return f"In {counted(view.n_plans, 'stage')}, build {counted(n_new, 'station')}{cost}{end}."


def _spans(view: View) -> str:
    spans = []
    untold = ["weighted_sum", "new_chargers", *["investment"] * (view.scene.story.kind == "regret")]
    for quantity in [q for q in view.leading if q.name not in untold] or view.axes:
        low, high = amounts(view.solution.table[quantity.name].agg(["min", "max"]), quantity.unit)
        span = f"stays at {low}" if low == high else f"runs from {low} to {high}"
        spans.append(f"the {in_sentence(quantity.label)} {span}")
    return listed(spans)


def _sweep(view: View) -> Iterator[str]:
    rows = range(view.n_plans)
    names = [f"“{view.name(row)}”" for row in rows]
    cases = listed(names)
    if len(names) > _MOST_CASES_NAMED:
        cases = f"{len(names)} cases, from {names[0]} to {names[-1]}"
    yield f"There is a plan for {'each of ' * (view.n_plans > 1)}{cases}."
    if view.n_plans == 1:
        yield from about_plan(view, 0)
        return
    yield f"Across them, {_spans(view)}."
    built = [[station for station in view.stations(row) if station.status == NEW] for row in rows]
    in_all = set.intersection(*({station.site for station in stations} for stations in built))
    if common := [station for station in built[0] if station.site in in_all]:
        yield f"All of them build at {_places(common)}."
    else:
        yield "No site is in all of them."
