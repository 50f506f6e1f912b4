"""What `evcs check` says about the feeder: how much room it has, and where."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evcs_pymoo.measures import GridImpact
from evcs_pymoo.measures.sites import Sites

if TYPE_CHECKING:
    from evcs_pymoo.study.study import Study

_MOST_NAMED = 3


def feeder_findings(study: "Study") -> Iterator[tuple[str, str]]:
    sites = study.problem.scorer.chain.sites
    if (grid := sites.measure(GridImpact)) is None:
        return
    simulation, bare = grid.simulation, grid.simulation.bare
    when = simulation.day.when
    yield (
        "Feeder",
        f"{simulation.n_live:,} buses with supply; with no new stations, down to "
        f"{bare.min_voltage_pu.min():.3f} pu{when(bare.min_voltage_pu.argmin())} and up to "
        f"{bare.max_loading_percent.max():.3g} % loading{when(bare.max_loading_percent.argmax())}",
    )
    at_sites = grid.hosting_capacity().reindex(grid.site_buses[: sites.n_candidates])
    if at_sites.empty or at_sites["headroom_mw"].isna().any():
        yield "Headroom", "too slow to find here; Feeder.hosting_capacity() gives it"
    else:
        yield from _room(at_sites, sites)


def _room(at_sites: pd.DataFrame, sites: Sites) -> Iterator[tuple[str, str]]:
    """`at_sites` has the row of each candidate's bus."""
    buses = at_sites[~at_sites.index.duplicated()].sort_values("headroom_mw", kind="stable")
    room_mw = buses["headroom_mw"].to_numpy()
    typical_mw = room_mw[len(room_mw) // 2]
    yield (
        "Headroom",
        f"a hosting capacity of {_mw(room_mw[0])} to {_mw(room_mw[-1])} at the candidates' "
        f"{len(buses):,} buses, each with no other station; typically {_mw(typical_mw)}",
    )
    if len(buses) > 1:
        yield "Most room", _listed(buses[::-1][: min(_MOST_NAMED, len(buses) // 2)])
    yield "Least room", _listed(buses[: min(_MOST_NAMED, (len(buses) + 1) // 2)])
    sizes_mw = np.unique(sites.megawatts_in(sites.option_sizes[1:]))
    counts = [
        f"{_mw(mw)} at {np.count_nonzero(at_sites['headroom_mw'] >= mw):,}"
        for mw in (sizes_mw if len(sizes_mw) <= 5 else sizes_mw[[0, -1]])
    ]
    yield "Room for", f"{', '.join(counts)} of {len(at_sites):,} candidates"


def _listed(buses: pd.DataFrame) -> str:
    parts = []
    for bus, row in buses.iterrows():
        cause = "" if row["limit"] == "none" else f", by {row['limit']}"
        cause += "" if pd.isna(row["element"]) else f" at {row['element']}"
        cause += "" if pd.isna(row.get("hour")) else f" in hour {row['hour']}"
        parts.append(f"bus {bus}: {_mw(row['headroom_mw'])}{cause}")
    return "; ".join(parts)


def _mw(power_mw: float) -> str:
    return f"{power_mw:.3g} MW" if np.isfinite(power_mw) else "no limit"
