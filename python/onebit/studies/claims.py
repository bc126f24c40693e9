# SPDX-License-Identifier: GPL-3.0-or-later
"""Each numerical claim of the paper's Section VI, checked against the studies' results."""

from typing import Any

import numpy as np

from .paper import Rows

_LINEAR_AND_MSE = ("zf", "wf", "c1po", "c2po", "squid", "magiq", "ide2")


def check_claims(studies: dict[str, Rows], times: Rows, products: dict[str, float]) -> Rows:
    """Returns rows of a claim, what was measured, and whether it holds, from analytic rates."""
    found = [*_snr_claims(studies), *_load_claims(studies), *_time_claims(times, products)]
    return [
        {"claim": claim, "measured": measured, "holds": "yes" if holds else "no"}
        for claim, measured, holds in found
    ]


def crossing(rows: Rows, algorithm: str, axis: str, ber: float) -> float:
    """Returns where a curve first passes `ber`, by interpolation; infinity if it never does."""
    points = [row for row in rows if row["algorithm"] == algorithm]
    excess = np.log([max(row["expected_ber"], 1e-300) / ber for row in points])
    for at in np.flatnonzero(excess[:-1] * excess[1:] <= 0)[:1]:
        left = points[at][axis]
        right = points[at + 1][axis]
        return float(left + (right - left) * excess[at] / (excess[at] - excess[at + 1]))
    return np.inf


def _ber(rows: Rows, algorithm: str, **where: Any) -> float:
    wanted = {"algorithm": algorithm, **where}.items()
    return next(row["expected_ber"] for row in rows if wanted <= row.items())


def _listing(values: dict[str, float], form: str) -> str:
    return ", ".join(
        f"{name} {form.format(value) if np.isfinite(value) else 'never'}"
        for name, value in values.items()
    )


def _snr_claims(studies: dict[str, Rows]) -> list[tuple[str, str, bool]]:
    def needed(study: str, *names: str) -> dict[str, float]:
        return {name: crossing(studies[study], name, "snr_db", 1e-4) for name in names}

    easy = needed("snr-16-128-8", "pbb", "nl1p", "anl1p", "gemm", "opsu", "amp")
    claims = [
        (
            "(16,128,8): P-BB is best; NL1P, ANL1P and GEMM slightly beat OPSU",
            "SNR for 1e-4: " + _listing(easy, "{:.1f} dB"),
            easy["pbb"] < min(easy["nl1p"], easy["gemm"])
            and max(easy["nl1p"], easy["anl1p"], easy["gemm"]) < easy["opsu"],
        )
    ]
    for study, size, gain in (
        ("snr-32-128-8", "(32,128,8)", 6),
        ("snr-16-128-16", "(16,128,16)", 2.5),
    ):
        snr = needed(study, "nl1p", "anl1p", "gemm", "opsu", "amp")
        floors = {name: _ber(studies[study], name, snr_db=26) for name in (*_LINEAR_AND_MSE, "msm")}
        lowest = min(floors, key=floors.__getitem__)
        alike = {name: snr[name] for name in ("nl1p", "anl1p", "gemm")}
        claims += [
            (
                f"{size}: NL1P gains nearly {gain} dB on OPSU at BER 1e-4 (taken as 80% of that)",
                _listing({name: snr[name] for name in ("nl1p", "opsu", "amp")}, "{:.1f} dB"),
                snr["opsu"] - snr["nl1p"] >= 0.8 * gain,
            ),
            (
                f"{size}: NL1P, ANL1P and GEMM are similar (within 1 dB)",
                _listing(alike, "{:.1f} dB"),
                max(alike.values()) - min(alike.values()) <= 1,
            ),
            (
                f"{size}: linear and MSE precoders and MSM have floors (above 1e-5 at 26 dB)",
                f"lowest: {lowest} {floors[lowest]:.1e}",
                floors[lowest] > 1e-5,
            ),
        ]
    return claims


def _load_claims(studies: dict[str, Rows]) -> list[tuple[str, str, bool]]:
    names = ("nl1p", "gemm", "anl1p", "opsu", "amp")
    served = {name: crossing(studies["users"], name, "num_users", 1e-3) for name in names}
    at_40 = {name: _ber(studies["users"], name, num_users=40) for name in names[:3]}
    noisy = {
        name: _ber(studies["csi-error"], name, csi_error=0.1) for name in (*names, "msm", "ide2")
    }
    return [
        (
            "At BER 1e-3, NL1P, GEMM and ANL1P serve about 40 users and OPSU 32 (within 3)",
            _listing(served, "{:.1f}"),
            all(abs(served[name] - 40) <= 3 for name in names[:3])
            and abs(served["opsu"] - 32) <= 3,
        ),
        (
            "Against users, NL1P is best, then GEMM, then ANL1P",
            "at 40 users: " + _listing(at_40, "{:.1e}"),
            at_40["nl1p"] < at_40["gemm"] < at_40["anl1p"],
        ),
        (
            "With CSI error, NL1P is like GEMM (within 25%) and beats OPSU, MSM and IDE2",
            "at 0.1: " + _listing(noisy, "{:.1e}"),
            abs(noisy["nl1p"] / noisy["gemm"] - 1) <= 0.25
            and noisy["nl1p"] < min(noisy["opsu"], noisy["msm"], noisy["ide2"]),
        ),
    ]


def _time_claims(times: Rows, products: dict[str, float]) -> list[tuple[str, str, bool]]:
    def series(algorithm: str, language: str) -> np.ndarray:
        wanted = {"algorithm": algorithm, "language": language}.items()
        return np.array([row["seconds"] for row in times if wanted <= row.items()])

    def ratio(slower: tuple[str, str], faster: tuple[str, str]) -> float:
        return float(np.exp(np.log(series(*slower) / series(*faster)).mean()))

    acceleration = ratio(("nl1p", "C++"), ("anl1p", "C++"))
    over_msm = ratio(("msm", "HiGHS"), ("nl1p", "C++"))
    # Like for like: C++ against NumPy gives over 100, which says nothing about the algorithms.
    leads = {name: ratio(("gemm", "NumPy"), (name, "NumPy")) for name in ("nl1p", "anl1p")}
    pbb = series("pbb", "HiGHS")
    return [
        ("ANL1P is faster than NL1P", f"{acceleration:.1f} times, both in C++", acceleration > 1),
        (
            "NL1P is faster than the linear programs of MSM and OPSU",
            f"{over_msm:.0f} times MSM's speed, both compiled",
            over_msm > 1,
        ),
        (
            "P-BB's cost grows steeply with the users (over 10 times from 4 to 16)",
            f"{pbb[-1] / pbb[0]:.0f} times, even with its node limit",
            pbb[-1] / pbb[0] > 10,
        ),
        (
            "NL1P is about 3 and ANL1P 5 times as fast as GEMM (taken as 80% of that)",
            f"all in NumPy: {_listing(leads, '{:.1f} times')}; "
            f"matrix products a vector: {_listing(products, '{:.0f}')}",
            leads["nl1p"] >= 2.4 and leads["anl1p"] >= 4,
        ),
    ]
