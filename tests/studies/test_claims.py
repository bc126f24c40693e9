# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.onebit.studies.claims import crossing


def test_a_crossing_is_interpolated_on_the_logarithm():
    rows = [{"algorithm": "a", "snr_db": x, "expected_ber": y} for x, y in [(8, 1e-3), (10, 1e-5)]]
    assert crossing(rows, "a", "snr_db", 1e-4) == pytest.approx(9)
    assert crossing(rows, "a", "snr_db", 1e-6) == np.inf
