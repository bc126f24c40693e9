# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.studies.claims import check_claims, crossing


def test_a_crossing_is_interpolated_on_the_logarithm():
    rows = [{"algorithm": "a", "snr_db": x, "expected_ber": y} for x, y in [(8, 1e-3), (10, 1e-5)]]
    assert crossing(rows, "a", "snr_db", 1e-4) == pytest.approx(9)
    assert crossing(rows, "a", "snr_db", 1e-6) == np.inf


def test_of_precoders_that_are_all_alike_only_the_claims_of_likeness_hold():
    def curves(axis, *points):
        return [
            {"algorithm": name, axis: place, "expected_ber": ber}
            for name in onebit.algorithms()
            for place, ber in points
        ]

    snr = curves("snr_db", (10, 1e-2), (26, 1e-6))
    studies = dict.fromkeys(["snr-16-128-8", "snr-32-128-8", "snr-16-128-16"], snr)
    studies["users"] = curves("num_users", (40, 1e-3), (48, 1e-2))
    studies["csi-error"] = curves("csi_error", (0.1, 1e-3))
    times = [
        {"algorithm": name, "language": language, "seconds": 1.0}
        for name in onebit.algorithms()
        for language in ("C++", "NumPy", "HiGHS")
    ]
    for row in check_claims(studies, times, {}):
        assert row["holds"] == ("yes" if "are similar" in row["claim"] else "no"), row
