"""A test of whether a measure keeps the contract."""

import pickle
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.chain import Chain
from evcs_pymoo.measures.function import as_measures
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.measures.placing import Sizes, StationCount, as_list_or_mapping, prepared_chain
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork, checked_roads


def check_measure(
    measure: Any,
    roads: Any = None,
    *,
    after: Sequence[Any] = (),
    n_stations: StationCount | None = None,
    chargers: Sequence[int] = (1, 2),
    candidates: Iterable[Label] | None = None,
    existing: Any = None,
    n_plans: int = 24,
    seed: int = 0,
) -> None:
    """Try a measure or a function on random plans, and raise an `InputError` at its first fault.

    It must give one finite number a plan, the same in any batch and order, and after pickling.

    Args:
        roads: A network, or a problem whose sites and sizes to take. By default a grid of 25 nodes
            labelled 1 to 25, with trips.
        after: The measures whose figures or columns it reads.
        n_stations: By default from one to five.
    """
    (measure,), sizes = as_measures([measure]), Sizes(tuple(chargers), unstated=None)
    if hasattr(roads, "scorer"):
        sites = roads.scorer.chain.sites
        roads, n_stations, existing = sites.roads, sites.n_stations, sites.existing
        candidates = sites.labels[: sites.n_candidates]
        sizes = Sizes(sites.sizes, sites.charger_kw, sites.sized_in_mw, None)
    roads = _small_grid() if roads is None else checked_roads(roads)
    chain = prepared_chain(
        roads,
        [*as_measures(after), measure],
        n_stations=1 if n_stations is None else n_stations,
        candidates=as_list_or_mapping("candidates", candidates),
        existing=as_list_or_mapping("existing", existing),
        sizes=sizes,
        goals=Goals(),
    )
    counts = (1, min(5, chain.sites.n_candidates)) if n_stations is None else chain.sites.n_stations
    X = _random_plans(chain, counts, checks.whole("n_plans", n_plans, at_least=2), seed)
    try:  # as workers would get it, and before it has seen a plan
        from loky.backend.reduction import dumps

        copied: Chain = pickle.loads(dumps(chain))
    except Exception as error:
        raise InputError(
            f"{measure.name} cannot be pickled, so workers cannot run it: {error}"
        ) from error
    expected = _values(chain, X)
    one_by_one = [_values(chain, x[None]) for x in X]
    for trial, found in (
        ("a second time", _values(chain, X)),
        ("alone, not in a batch", pd.concat(one_by_one, ignore_index=True)),
        ("in another order", _values(chain, X[::-1])[::-1].reset_index(drop=True)),
        ("after pickling, in another order", _values(copied, X[::-1])[::-1].reset_index(drop=True)),
    ):
        for row, column in np.argwhere(found.to_numpy() != expected.to_numpy())[:1]:
            name, plan = expected.columns[column], Plans(chain.sites, X).new_stations(row)
            raise InputError(
                f"{measure.name}: {name} is {expected.iat[row, column]} for the plan {plan}, but "
                f"{found.iat[row, column]} when it is evaluated {trial}"
            )


def _values(chain: Chain, X: Ints) -> pd.DataFrame:
    """Each plan's figures, and its columns as tuples."""
    plans = chain.run(Plans(chain.sites, np.ascontiguousarray(X)))
    values = dict(plans.figures)
    for name, column in plans.columns.items():
        if np.shape(column) != plans.site.shape:
            raise InputError(
                f"the column {name!r} needs a value for each of {len(plans.site)} rows, not the "
                f"shape {np.shape(column)}"
            )
        by_plan = (np.asarray(column)[plans.rows(plan)] for plan in range(len(plans)))
        values[f"the column {name}"] = [str(part.tolist()) for part in by_plan]
    return pd.DataFrame(values)


def _random_plans(chain: Chain, counts: tuple[int, int], n_plans: int, seed: int) -> Ints:
    rng, sites = np.random.default_rng(checks.whole("seed", seed)), chain.sites
    X = np.zeros((n_plans, sites.n_candidates), np.int64)
    for x, count in zip(X, [*counts, *rng.integers(*counts, n_plans, endpoint=True)], strict=False):
        chosen = rng.choice(len(x), count, replace=False)
        x[chosen] = rng.integers(1, len(sites.sizes), count, endpoint=True)
    return X


def _small_grid() -> RoadNetwork:
    rng, label = np.random.default_rng(0), np.arange(1, 26).reshape(5, 5)
    source = np.concatenate([label[:, :-1].ravel(), label[:-1].ravel()])
    target = np.concatenate([label[:, 1:].ravel(), label[1:].ravel()])
    km = rng.uniform(10, 14, len(source))
    links = {"source": source, "target": target, "length_km": km, "time_min": km, "capacity": 1800}
    y, x = 10.0 * np.indices(label.shape).reshape(2, -1)
    nodes = pd.DataFrame({"x": x, "y": y, "weight": rng.uniform(10, 50, 25)}, index=label.ravel())
    two_way = pd.DataFrame(links).assign(two_way=True)
    return RoadNetwork(two_way, nodes=nodes, demand="gravity", crs="km")
