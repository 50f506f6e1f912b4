"""The share of long trips that the stations make possible, and where those trips stop."""

import copy
from collections.abc import Mapping
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints, without_noise
from evcs_pymoo.measures.contract import Cuts, Measure, Quantity
from evcs_pymoo.measures.goals import Figures
from evcs_pymoo.measures.long_trips.chains import gained_weights, served_weights
from evcs_pymoo.measures.long_trips.cuts import unserved_share_cuts
from evcs_pymoo.measures.long_trips.deferred import WithDeferred
from evcs_pymoo.measures.long_trips.journeys import Battery, Laid, laid_out, weight_per_trip
from evcs_pymoo.measures.long_trips.legs import LegTable
from evcs_pymoo.measures.long_trips.stops import NO_STOP, arriving_weights, itineraries
from evcs_pymoo.measures.long_trips.utmost import shortest_drives_km
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.queues import Queues
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.measures.spacing import Spacing
from evcs_pymoo.measures.wording import idle_stations, node_names
from evcs_pymoo.network.graph import Trips, origin_starts
from evcs_pymoo.network.routes import TOLERANCE_KM
from evcs_pymoo.traffic.fleet import PerClass, checked_fleet

_ARRIVALS = "arrivals_per_hour"
_ALMOST_NONE = 0.01  # of the mean arrivals at a station
_SITES_AT_A_TIME = 512


class LongTrips(Measure):
    """`served_share`: of the trips that need a charge, those that a chain of stations can serve.

    A trip is one way, and may fill up at any station. It takes the shortest chain that works, then
    the one with the fewest stops, and then stops as late as it can.

    Args:
        range_km: How far a full battery goes: one number, or one for each class.
        detour: How much longer than its shortest way a trip may be; 0.1 is a tenth.
        initial_soc, final_soc: The charge that a trip leaves with, and must arrive with.
        ev_share: The part of the demand that is electric. A list or `{name: share}` makes classes.
        min_trip_km: Shorter trips are left out.
    """

    figures = (
        Quantity("served_share", "Served share of long trips", "share", "same"),
        Quantity("trips_needing_charge", "EV trips that need a charge", "per hour", "same"),
        Quantity("mean_detour_km", "Mean detour of served trips", "km", "same"),
    )
    columns = (Quantity(_ARRIVALS, "Arrivals", "per hour"),)
    zones_can_host = False

    def __init__(
        self,
        *,
        range_km: PerClass,
        detour: float = 0.0,
        initial_soc: float = 1.0,
        final_soc: float = 0.0,
        ev_share: PerClass = 1.0,
        min_trip_km: float = 0.0,
    ) -> None:
        fleet = checked_fleet(ev_share, range_km)
        charges = checks.share("initial_soc", initial_soc), checks.share("final_soc", final_soc)
        self._classes, self._shares = fleet.names[1:], fleet.shares[1:]
        self._batteries = [Battery.of(km, *charges) for km in fleet.ranges_km[1:]]
        self._detour = checks.number("detour (a fraction)", detour, at_least=0)
        self._min_trip_km = checks.number("min_trip_km", min_trip_km, at_least=0)

    def prepare(self, sites: Sites) -> None:
        self._sites, roads = sites, sites.roads.indexed
        is_counted = roads.trip_km >= self._min_trip_km - TOLERANCE_KM
        self._trips, self._trip_km = roads.trips.where(is_counted), roads.trip_km[is_counted]
        origin, destination, volume = self._trips
        classes = list(zip(self._shares, self._batteries, strict=True))
        needs = [(self._trip_km > battery.unaided_km) & (share > 0) for share, battery in classes]
        self._n_needing = float(np.array(self._shares) @ [volume[n].sum() for n in needs])
        self._per_trip = weight_per_trip(self._n_needing)
        is_long = np.any(needs, axis=0)
        origins, destinations = np.unique(origin[is_long]), np.unique(destination[is_long])
        self._legs = LegTable(roads.graph, sites.nodes, origins, destinations)
        ends = np.searchsorted(origins, origin), np.searchsorted(destinations, destination)
        self._laid: list[Laid] = []
        for (share, battery), need in zip(classes, needs, strict=True):
            weighted = Trips(*ends, volume * share * self._per_trip)
            self._laid.append(laid_out(weighted, self._trip_km, need, battery, self._detour))
        self._journeys = [laid.journeys for laid in self._laid if len(laid.trip)]
        self._total = sum(float(journeys.weight.sum()) for journeys in self._journeys)
        self.effort_us = self._effort_us()
        vars(self).pop("_is_hopeless", None)

    def evaluate(self, plans: Plans) -> Figures:
        served, detours = self._served(plans.start, plans.site)
        arrivals = partial(self._arrivals, plans.start, plans.site)  # they cost more than the share
        plans.columns = WithDeferred(plans.columns, _ARRIVALS, arrivals)
        return {
            "served_share": served / self._total if self._total else np.ones(len(plans)),
            "trips_needing_charge": np.full(len(plans), self._n_needing),
            "mean_detour_km": without_noise(detours / np.maximum(served, 1)),
        }

    def share(self, open_sites: Ints) -> float:
        """The `served_share` with stations at these candidate positions, and the existing ones."""
        stations = self._with_existing(open_sites)
        served, _ = self._served(np.array([0, len(stations)]), stations)
        return float(served[0] / self._total) if self._total else 1.0

    def gains(self, open_sites: Ints, among: Ints | None = None) -> Floats:
        """What each candidate, or each of those `among`, would add alone to `share(open_sites)`."""
        stations, gains = self._with_existing(open_sites), np.zeros(self._sites.n_candidates)
        closed = np.setdiff1d(np.arange(len(gains)) if among is None else among, stations)
        for first in range(0, len(closed), _SITES_AT_A_TIME):
            further = closed[first : first + _SITES_AT_A_TIME]
            legs, rows = self._legs.among(np.concatenate([stations, further]))
            for journeys in self._journeys:
                gains[further] += gained_weights(
                    journeys, legs, rows[: len(stations)], rows[len(stations) :]
                )
        return gains / (self._total or 1)

    @property
    def site_us(self) -> float:
        """What `gains` takes to join one site to every origin and destination."""
        legs, n_arcs = self._legs, len(self._sites.roads.indexed.graph.head)
        finding_us = 0.0 if legs.is_whole else 0.1 * n_arcs
        return finding_us + 0.004 * (len(legs.origins) + len(legs.destinations))

    @property
    def trip_weights(self) -> list[Floats]:
        """For each class, what `share` and `gains` count each trip as."""
        return [journeys.weight for journeys in self._journeys]

    def reweighed(self, trip_weights: list[Floats]) -> Self:
        """A twin whose `share` and `gains` go by other weights, and skip the trips with none."""
        twin, pairs = copy.copy(self), zip(self._journeys, trip_weights, strict=True)
        twin._journeys = [journeys._replace(weight=weights) for journeys, weights in pairs]
        return twin

    def cuts(self, figure: str) -> Cuts | None:
        if figure != "served_share":
            return None
        checks.within_size_limit("distances for a proof", self._legs.n_distances, "prove")
        legs, _ = self._legs.among(np.arange(len(self._sites)))
        return unserved_share_cuts(self._journeys, legs, self._sites.n_candidates)

    def station_columns(self, plan: Plans) -> Mapping[str, Any]:
        return {_ARRIVALS: plan.columns[_ARRIVALS]}

    def tables(self, plan: Plans) -> Mapping[str, pd.DataFrame]:
        classes = zip(self._classes, self._shares, self._laid, strict=True)
        parts = [self._trip_table(plan, name, share, laid) for name, share, laid in classes]
        return {"trips": pd.concat(parts, ignore_index=True)}

    def notes(self) -> list[str]:
        if not self._total:
            return [
                "No EV trip needs a charge, so every plan has a served_share of 1. Lower range_km "
                "or initial_soc, or raise final_soc."
            ]
        ev_trips = self._sites.roads.indexed.trips.volume.sum() * sum(self._shares)
        counted = f" are {self._min_trip_km:g} km or more and" * bool(self._min_trip_km)
        notes = [
            f"{self._n_needing / ev_trips:.1%} of EV trips ({self._n_needing:,.6g} an hour)"
            f"{counted} need a charge; served_share is a share of those."
        ]
        lost = np.array(self._shares) @ self._is_hopeless * self._trips.volume
        if lost.any():
            ends = np.array([self._trips.origin, self._trips.destination])[:, lost.argmax()]
            start, end = node_names(self._sites.roads, ends)
            notes.append(
                f"Even with a station at every site, {100 * lost.sum() / self._n_needing:.3g}% of "
                f"them cannot be served; the busiest goes from {start} to {end}. Add candidates, "
                "split long links (split_links_km in a study), or allow more detour."
            )
        return notes

    def warnings(self, plan: Plans) -> list[str]:
        arrivals = plan.columns[_ARRIVALS]
        if not len(arrivals):
            return []
        is_idle = arrivals <= _ALMOST_NONE * arrivals.mean()
        if (spacing := self._sites.measure(Spacing)) is not None:
            is_idle &= ~spacing.is_needed(plan)
        return idle_stations(plan, is_idle)

    def _with_existing(self, open_sites: Ints) -> Ints:
        existing = np.arange(self._sites.n_candidates, len(self._sites))
        return np.concatenate([np.asarray(open_sites, dtype=np.int64), existing])

    def _served(self, start: Ints, sites: Ints) -> Floats:
        parts = []
        for legs, starts, rows in self._legs.batches(start, sites):
            parts.append(np.zeros((len(starts) - 1, 2)))
            for journeys in self._journeys:
                parts[-1] += served_weights(journeys, legs, starts, rows)
        return np.concatenate(parts).T

    def _arrivals(self, start: Ints, sites: Ints) -> Floats:
        parts = []
        for legs, starts, rows in self._legs.batches(start, sites):
            parts.append(np.zeros(len(rows)))
            for journeys in self._journeys:
                parts[-1] += arriving_weights(journeys, legs, starts, rows)
        return without_noise(np.concatenate(parts) / self._per_trip)

    def _trip_table(self, plan: Plans, name: str, share: float, laid: Laid) -> pd.DataFrame:
        origin, destination, volume = self._trips
        found, labels = itineraries(laid.journeys, *self._legs.among(plan.site)), plan.labels
        needs_charge, is_served = np.zeros(len(volume), bool), np.ones(len(volume), bool)
        first_stop = found.first_stop[laid.entry]
        needs_charge[laid.trip], is_served[laid.trip] = True, first_stop != NO_STOP
        detour_km = np.zeros(len(volume))
        detour_km[laid.trip] = found.chain_km[laid.entry] - self._trip_km[laid.trip]
        detour_km = np.where(is_served, np.where(detour_km > TOLERANCE_KM, detour_km, 0), np.nan)
        stops: list[tuple[Any, ...]] = [()] * len(volume)
        ends = np.searchsorted(self._legs.destinations, destination[laid.trip]).tolist()
        next_stop = found.next_stop.tolist()
        for trip, stop, end in zip(laid.trip.tolist(), first_stop.tolist(), ends, strict=True):
            while stop != NO_STOP:
                stops[trip] += (labels[stop],)
                stop = next_stop[stop][end]
        nodes = self._sites.roads.indexed.nodes.index
        table = {
            "origin": nodes[origin],
            "destination": nodes[destination],
            "class": name,
            "trips": volume * share,
            "shortest_km": self._trip_km,
            "needs_charge": needs_charge,
            "served": is_served,
            "stops": pd.Series(stops, dtype=object),
            "detour_km": detour_km,
            "detour": detour_km / np.maximum(self._trip_km, TOLERANCE_KM),
        }
        return pd.DataFrame(table).iloc[: len(volume) if share else 0]

    @cached_property
    def _is_hopeless(self) -> Bools:
        """`[class, trip]`: not served even with a station at every site."""
        graph = self._sites.roads.indexed.graph
        is_station = np.isin(np.arange(len(graph.is_zone)), self._sites.nodes)
        longest_km = (1 + self._detour) * self._trip_km + TOLERANCE_KM
        is_hopeless = np.zeros((len(self._laid), len(longest_km)), bool)
        for row, (journeys, rows, _) in zip(is_hopeless, self._laid, strict=True):
            trips = self._trips.where(np.isin(np.arange(len(longest_km)), rows))
            for first, last in pairwise(origin_starts(trips)):
                drive_km = shortest_drives_km(
                    graph, is_station, journeys.battery, trips.origin[first]
                )
                its = rows[first:last]
                row[its] = drive_km[trips.destination[first:last]] > longest_km[its]
        return is_hopeless

    def _effort_us(self) -> float:
        sites, legs = self._sites, self._legs
        count = sum(sites.n_stations) / 2 + len(sites.existing_nodes)
        n_ends, effort_ns = len(legs.origins) + len(legs.destinations), 0.0
        for journeys in self._journeys:
            typical_km = 2 * np.average(journeys.shortest_km, weights=journeys.weight > 0)
            n_near = count * min(journeys.battery.first_km / (typical_km or 1), 1)
            per_pass = 0.3 * len(journeys.weight) + 10 * len(journeys.origin)
            effort_ns += 500 + per_pass * (4 + n_near) + count * n_ends * (4 + 0.2 * n_near)
            effort_ns += 0.6 * count**3
        if sites.measure(Queues) is not None:
            effort_ns *= 5
        if not legs.is_whole:  # about one station a plan is new, and needs its distances
            effort_ns += 100 * len(sites.roads.indexed.graph.head) + 10_000 * count
        return effort_ns / 1000
