import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from evcs_pymoo import EvcsWarning, InputError, cases, solve
from evcs_pymoo.problems import TravelDistanceProblem
from evcs_pymoo.search import checkpoint, fingerprint
from tests.support import case, exact, random_roads

SEARCH = {"algorithm": "random", "max_evaluations": 60}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def as_first_release(path, change=lambda scores: scores, **digests):
    """Rewrites a checkpoint as the first release would have, with other scores or digests."""
    header, *records = map(json.loads, path.read_text().splitlines())
    del header["scoring"]
    header["problem"] |= digests
    for record in records:
        record["scores"] = [change(row) for row in record["scores"]]
    path.write_text("".join(f"{json.dumps(line)}\n" for line in (header, *records)))


def assert_same(first, second):
    assert first.plans == second.plans and np.array_equal(first.F, second.F)


def one_plan_wrong(number=30):
    numbers = iter(range(10**6))
    return lambda row: [0.0] * len(row) if next(numbers) == number else row


@pytest.mark.parametrize(
    "change", [lambda row: [row[0] / 2, *row[1:]], lambda row: row[:-1], one_plan_wrong()]
)
def test_scores_that_a_release_corrected_are_made_again_with_a_note(path, change):
    unbroken = solve(case("guo2023"), checkpoint=path, **SEARCH)
    as_first_release(path, change)
    before = path.read_bytes()
    resumed = solve(case("guo2023"), checkpoint=path, **SEARCH)
    assert_same(resumed, unbroken)
    assert "its plans were scored again" in resumed.summary()
    migrated = path.read_bytes()
    again = solve(case("guo2023"), checkpoint=path, **SEARCH)
    assert_same(again, unbroken)
    assert migrated.startswith(before) and path.read_bytes() == migrated and not again.notes


def test_unchanged_scores_need_no_note_and_costly_ones_are_only_sampled(path, monkeypatch):
    unbroken = solve(case("guo2023"), checkpoint=path, **SEARCH)
    as_first_release(path)
    before = path.read_bytes()
    assert solve(case("guo2023"), checkpoint=path, **SEARCH).notes == []
    path.write_bytes(before)
    monkeypatch.setattr(checkpoint, "_CHEAP_TO_REDO_US", 0)
    resumed = solve(case("guo2023"), checkpoint=path, **SEARCH)
    assert_same(resumed, unbroken)
    assert "A sample of its scores" in resumed.notes[0] and path.read_bytes() == before


def test_an_enumeration_of_another_release_is_exact_only_if_done_again(path, monkeypatch):
    solve(case("guo2023"), checkpoint=path)
    as_first_release(path)
    header, record = map(json.loads, path.read_text().splitlines())
    passed_over = record | {"plans": record["plans"][1:], "scores": record["scores"][1:]}
    text = f"{json.dumps(header)}\n{json.dumps(passed_over)}\n"
    path.write_text(text)
    resumed = solve(case("guo2023"), checkpoint=path)
    assert resumed.exact and resumed.plans == exact("guo2023").plans
    path.write_text(text)
    monkeypatch.setattr(checkpoint, "_CHEAP_TO_REDO_US", 0)
    assert not solve(case("guo2023"), checkpoint=path).exact


def test_roads_of_another_release_may_have_gained_columns_but_not_changed(path):
    roads = random_roads(1, 14)
    roads = roads.replace(nodes=roads.nodes.assign(town="A"))
    unbroken = solve(TravelDistanceProblem(roads, n_stations=3), checkpoint=path, **SEARCH)
    richer = roads.replace(
        links=roads.links.assign(name="High St", lanes=2), nodes=roads.nodes.assign(name="Cross")
    )
    longer = richer.replace(links=richer.links.assign(length_km=7.0))
    with pytest.raises(InputError, match="differs in roads"):  # this release's own is strict
        solve(TravelDistanceProblem(richer, n_stations=3), checkpoint=path, **SEARCH)
    as_first_release(path)
    with pytest.raises(InputError, match="differs in roads"):
        solve(TravelDistanceProblem(longer, n_stations=3), checkpoint=path, **SEARCH)
    resumed = solve(TravelDistanceProblem(richer, n_stations=3), checkpoint=path, **SEARCH)
    assert_same(resumed, unbroken)


def test_plans_follow_their_sites_when_a_release_changes_the_list(path):
    roads = random_roads(1, 14)
    solve(TravelDistanceProblem(roads, n_stations=3), checkpoint=path, **SEARCH)
    fewer = TravelDistanceProblem(roads, n_stations=3, candidates=range(1, 14))
    old = [plan for line in path.read_text().splitlines()[1:] for plan in json.loads(line)["plans"]]
    as_first_release(path, candidates=fingerprint.fingerprint(fewer)["candidates"])
    before = path.read_text()
    resumed = solve(fewer, checkpoint=path, **SEARCH)
    assert_same(resumed, solve(fewer, **SEARCH))
    moved = json.loads(path.read_text().removeprefix(before).splitlines()[0])["plans"]
    assert [[fewer.sites[n] for n in sites] for sites, _ in moved] == [
        sites for sites, _ in old if 0 not in sites
    ]
    assert f"{len(moved)} of its {len(old)} plans carry over" in resumed.notes[0]
    path.write_text(before.replace('"sites": "', '"sites": "unheard of'))
    assert f"0 of its {len(old)} plans" in solve(fewer, checkpoint=path, **SEARCH).notes[0]


def test_a_full_disk_ends_the_recording_but_not_the_search(path, monkeypatch):
    path_open, options = Path.open, {"algorithm": "ce", "max_evaluations": 300}

    def open_on_a_small_disk(file, mode="r", **more):
        if mode.startswith("a") and file.stat().st_size > 2000:
            with path_open(file, "ab") as journal:
                journal.write(b'{"plans":[[')
            raise OSError(28, "No space left on device")
        return path_open(file, mode, **more)

    with monkeypatch.context() as patch, pytest.warns(EvcsWarning, match="No space left") as heard:
        patch.setattr(Path, "open", open_on_a_small_disk)
        solution = solve(case("guo2023"), checkpoint=path, **options)
    assert len(heard) == 1 and str(path.parent) not in solution.notes[0]
    assert_same(solution, solve(case("guo2023"), **options))
    assert_same(solution, solve(case("guo2023"), checkpoint=path, **options))


def test_a_checkpoint_cut_short_in_its_first_line_starts_afresh(path):
    unbroken = solve(case("guo2023"), checkpoint=path, **SEARCH)
    path.write_bytes(path.read_bytes()[:70])
    assert_same(solve(case("guo2023"), checkpoint=path, **SEARCH), unbroken)


@pytest.mark.long
def test_a_time_limit_ends_a_replay_that_only_repeats_itself(path):
    problem = cases.guo2023(n_stations=1, max_distance_km=None)
    for _ in range(2):
        assert solve(problem, "ce", time_limit_s=0.2, checkpoint=path).stopped == "time limit"


def measure_class(**defaults):
    def make(self, range_km, detour=0, final_soc=0):
        self.keywords = {"range_km": range_km, "detour": detour} | defaults

    return type("Trips", (), {"__init__": make})


def test_a_measure_is_known_by_its_class_and_the_keywords_away_from_their_defaults():
    today, later, plain = measure_class(), measure_class(final_soc=0), fingerprint._plain
    assert plain(today(100)) == plain(later(100.0)) == ["Trips", [("range_km", "100")]]
    assert plain(today(100)) != plain(today(100, detour=0.1))
    assert plain(partial(max, 1)) != plain(partial(min, 1))
    assert plain(object()) == "object"
