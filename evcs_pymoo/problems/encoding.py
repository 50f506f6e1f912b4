"""Between a plan in the user's labels and its vector: one integer for each variable."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.placing import as_list_or_mapping
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.network.labels import Label


class Encoding:
    """The variables are the candidates: 0 for no station, k for the k-th size.

    With `may_grow`, the existing stations that have room follow them, since how far to enlarge one
    is then a choice. There 0 leaves it to the measures, and no size makes it smaller.
    """

    def __init__(self, sites: Sites, *, may_grow: bool) -> None:
        self._sites, n_candidates = sites, sites.n_candidates
        has_room = sites.standing_sizes[n_candidates:] < max(sites.sizes)
        self._growing = np.flatnonzero(has_room & may_grow)
        self.nodes = np.concatenate([sites.candidate_nodes, sites.existing_nodes[self._growing]])
        self.labels = sites.roads.indexed.labels.at(self.nodes)
        self._variable_at = {label: variable for variable, label in enumerate(self.labels)}

    def plans(self, X: Ints, *, is_sized: bool = True) -> Plans:
        sites = self._sites
        if not len(self._growing):
            return Plans(sites, X, is_sized=is_sized)
        grown = np.zeros((len(X), len(sites.existing_nodes)), np.int64)
        grown[:, self._growing] = X[:, sites.n_candidates :]
        new = np.ascontiguousarray(X[:, : sites.n_candidates])
        return Plans(sites, new, grown, is_sized=is_sized)

    def encode(self, plan: Any) -> tuple[Ints, bool]:
        """The vector, and whether the plan gave sizes. A list of sites gets the first size."""
        sites, plan = self._sites, as_list_or_mapping("plan", plan)
        indexed, is_sized = sites.roads.indexed, isinstance(plan, Mapping)
        nodes = indexed.station_nodes(plan, "plan", zones_can_host=sites.zones_can_host)
        labels, x = indexed.labels.at(nodes), np.zeros(len(self.labels), np.int64)
        for label, size in zip(labels, plan.values() if is_sized else labels, strict=True):
            if label not in self._variable_at or (label in sites.existing and not is_sized):
                cause = "has a station already" if label in sites.existing else "is no candidate"
                raise InputError(f"plan: node {label!r} {cause}")
            x[self._variable_at[label]] = self._option(label, size) if is_sized else 1
        return x, is_sized

    def decode(self, x: Ints) -> dict[Label, Any]:
        return {self.labels[site]: self._sites.sizes[x[site] - 1] for site in np.flatnonzero(x)}

    def _option(self, label: Label, size: Any) -> int:
        place, sizes = f"plan: the size at node {label!r}", self._sites.sizes
        matches = np.isclose(sizes, checks.number(place, size), rtol=1e-9, atol=0)
        if not matches.any():
            raise InputError(f"{place} is {size}, but must be one of {checks.some(sizes)}")
        return int(matches.argmax()) + 1
