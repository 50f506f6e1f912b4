"""What is wrong with a network, for when its power flow fails or would mislead."""

from typing import Any

import numpy as np
import pandas as pd

_NEEDED = {
    "bus": "vn_kv",
    "ext_grid": "vm_pu va_degree",
    "line": "length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km parallel df",
    "trafo": "sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent parallel df",
    "trafo3w": "sn_hv_mva sn_mv_mva sn_lv_mva vk_hv_percent vk_mv_percent vk_lv_percent",
    "load": "p_mw q_mvar scaling",
    "sgen": "p_mw q_mvar scaling",
    "storage": "p_mw q_mvar scaling",
    "gen": "p_mw vm_pu scaling",
    "shunt": "p_mw q_mvar step",
}
_POSITIVE = r"vn_.*|sn_.*|vk_.*|vm_pu|length_km|parallel|df"


def faulty_element(net: Any) -> str | None:
    """The first element that no power flow can work with, and why."""
    if not (net.ext_grid["in_service"].any() or (net.gen["in_service"] & net.gen["slack"]).any()):
        return "it has no supply: no ext_grid or slack generator is in service"
    for table, columns in _NEEDED.items():
        rows = net[table]
        for column in rows.filter(regex="(^|_)bus$"):
            for index in rows.index[~rows[column].isin(net.bus.index)]:
                return f"{table} {index}: its {column} {rows.at[index, column]} does not exist"
        numbers = rows.filter(items=columns.split()).apply(pd.to_numeric, errors="coerce")
        must_be_positive = numbers.columns.str.fullmatch(_POSITIVE)
        values = numbers.to_numpy(float)
        is_bad = ~np.isfinite(values) | (must_be_positive & (values <= 0))
        for row, place in np.argwhere(is_bad & rows[["in_service"]].to_numpy(bool)):
            column, value = numbers.columns[place], rows[numbers.columns[place]].iloc[row]
            remedy = "; join its buses with a switch instead" * (column == "length_km")
            state = "blank" if pd.isna(value) else f"{value}{remedy}"
            return f"{table} {rows.index[row]}: its {column} is {state}"
    lines, trafos = (net[table][net[table]["in_service"]] for table in ("line", "trafo"))
    for index in lines.index[(lines["r_ohm_per_km"] == 0) & (lines["x_ohm_per_km"] == 0)]:
        return f"line {index}: it has no impedance; join its buses with a switch instead"
    for index in trafos.index[trafos["vkr_percent"] > trafos["vk_percent"]]:
        return f"trafo {index}: its vkr_percent is above its vk_percent"
    return None


def imbalance(net: Any) -> str | None:
    """A warning, if some load or generator differs between its phases."""
    uneven = []
    for table in ("asymmetric_load", "asymmetric_sgen"):
        rows = net[table][net[table]["in_service"].astype(bool)]
        p_mw, q_mvar = (rows.filter(regex=f"^{p}_[abc]_").to_numpy(float) for p in "pq")
        power = p_mw + 1j * q_mvar
        is_even = np.isclose(power, power[:, :1], rtol=0.01, atol=0).all(axis=1)
        uneven += [f"{table} {index}" for index in rows.index[~is_even]]
    if not uneven:
        return None
    more = f" and {len(uneven) - 1:,} more" * (len(uneven) > 1)
    return (
        f"The feeder is unbalanced ({uneven[0]}{more}), but the power flow spreads every load "
        "evenly over the three phases. One phase can carry up to three times the loading shown, "
        "and sag further; check the plan with pandapower's runpp_3ph."
    )
