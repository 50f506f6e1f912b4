import numpy as np
import pytest

from evcs_pymoo.traffic.emissions import carbon_monoxide_g


def test_carbon_monoxide_at_three_speeds_and_on_a_link_of_no_time():
    grams = carbon_monoxide_g(np.array([10.0, 10, 5, 0]), np.array([0.0, 10, 10, 3]))
    # 2.038, 2.038·e^0.7962 and 1.019·e^1.5924
    assert grams == pytest.approx([2.038, 4.51845, 5.00893, 0], abs=1e-4)
