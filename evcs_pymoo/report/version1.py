"""A result.json of version 1, brought up to version 2 as far as its data goes."""

from itertools import pairwise
from typing import Any

# Version 1 kept no labels but those of the objectives. These are its figures: name, label, unit.
_SHOWN = (
    ("n_stations", "New stations", ""),
    ("investment", "Investment", "money"),
    ("mean_distance_km", "Mean distance", "km"),
    ("within_limit", "Vehicles within the distance limit", "share"),
    ("captured_share", "Captured share of trips", "share"),
    ("covered_share", "Covered share", "share"),
    ("loss_mw", "Loss", "MW"),
    ("voltage_deviation_pu", "Voltage deviation", "pu"),
    ("min_voltage_pu", "Lowest voltage", "pu"),
    ("max_voltage_pu", "Highest voltage", "pu"),
    ("max_loading_percent", "Highest loading", "%"),
    ("mean_voltage_deviation_percent", "Mean voltage deviation", "%"),
    ("total_mw", "Total power", "MW"),
    ("flow_share", "Share of traffic served", "share"),
    ("charging_time_min", "Charging time, summed over sites", "min"),
    ("travel_distance", "Flow-weighted travel distance", ""),
    ("grid_burden", "Grid burden", ""),
    ("mean_charging_time_min", "Mean charging time", "min"),
    ("system_cost", "System cost", "money"),
    ("travel_cost", "Travel cost", "money"),
    ("emission_cost", "Emission cost", "money"),
    ("travel_time_min", "Travel time", "vehicle-min"),
    ("waiting_time_min", "Time at stations", "vehicle-min"),
    ("longest_queue_min", "Longest queue", "min"),
    ("new_chargers", "New chargers", ""),
    ("max_utilisation", "Highest utilisation", "share"),
    ("emission_g", "Emissions", "g"),
)
_HIDDEN = (
    "stranded_share",
    "left_out_share",
    "diverged_mw",
    "overload",
    "unserved",
    "drift",
    "sampling_error",
)


def migrated(document: dict[str, Any]) -> dict[str, Any]:
    shown: list[dict[str, Any]] = [
        {"name": name, "label": label, "unit": unit} for name, label, unit in _SHOWN
    ]
    hidden: list[dict[str, Any]] = [
        {"name": name, "label": name, "shown": False} for name in _HIDDEN
    ]
    plans = [plan | {"enlarged": []} for plan in document["plans"]]
    is_roll_out = document["steps"] is not None and _each_builds_on_the_last(plans)
    for earlier, plan in pairwise(plans if is_roll_out else []):
        sizes = {str(station["site"]): station["size"] or 0 for station in plan["existing"]}
        before = (*earlier["stations"], *earlier["existing"])
        plan["enlarged"] = [s for s in before if s["size"] and sizes[str(s["site"])] > s["size"]]
    return document | {
        "plans": plans,
        "quantities": [q for q in (*shown, *hidden) if q["name"] in document["figures"]],
        "size_unit": "MW" if "total_mw" in document["figures"] else "chargers",
        "details": [],
        "briefs": [],
        "series": {"kind": "roll-out" if is_roll_out else "sweep", "sentences": [], "tables": []},
        "residents": {},
        "map": document["map"] | {"names": {}, "shapes": {}, "flow": None, "flow_label": ""},
    }


def _each_builds_on_the_last(plans: list[dict[str, Any]]) -> bool:
    def sites(*parts: list[dict[str, Any]]) -> set[str]:
        return {str(station["site"]) for part in parts for station in part}

    return any(plan["stations"] for plan in plans[:-1]) and all(
        sites(earlier["stations"], earlier["existing"]) == sites(later["existing"])
        for earlier, later in pairwise(plans)
    )
