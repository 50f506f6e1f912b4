"""The papers' case studies. Keywords override the problem's arguments."""

from evcs_pymoo.cases.city import li2023
from evcs_pymoo.cases.corridor import tran2021
from evcs_pymoo.cases.grids import tran2020
from evcs_pymoo.cases.roads25 import guo2023, wang2013

__all__ = ["guo2023", "li2023", "tran2020", "tran2021", "wang2013"]

TITLES = {
    "guo2023": "Guo et al. 2023",
    "wang2013": "Wang et al. 2013, on a stand-in feeder",
    "li2023": "Li et al. 2023, on a stand-in city",
    "tran2020": "Tran et al. 2020, on a stand-in grid",
    "tran2021": "Tran et al. 2021, on a rebuilt network",
}
