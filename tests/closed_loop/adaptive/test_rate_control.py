# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.onebit.closed_loop.adaptive.rate_control import RateControl


@pytest.mark.parametrize(
    ("surprise_db", "bias_db"), [(2, 0.3), (-4, -0.6), (4.5, 1.8), (30, 4), (-30, -4)]
)
def test_the_bias_follows_a_report_and_a_surprise_faster(surprise_db, bias_db):
    control = RateControl(bias_db=1)
    control.track(21 + surprise_db, 20)
    assert control.bias_db == pytest.approx(1 + bias_db)
    assert control.total_db() == pytest.approx(1.3 + bias_db)


def test_frames_that_were_already_on_their_way_raise_the_margin_once():
    control = RateControl(margin_db=0)
    for frame in (10, 11, 12):
        control.fail(frame, next_frame=frame + 3)
    assert control.margin_db == pytest.approx(0.4)
    control.fail(13, next_frame=16)
    assert control.margin_db == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("margin_db", "surplus_db", "fall_db"), [(0, 1.9, 0.008), (0, 2, 0), (-1, 5, 0), (0.8, 5, 0.02)]
)
def test_a_success_lowers_the_margin_unless_it_was_certain(margin_db, surplus_db, fall_db):
    control = RateControl(margin_db=margin_db)
    control.succeed(surplus_db)
    assert control.margin_db == pytest.approx(margin_db - fall_db)


def test_the_margin_has_limits():
    control = RateControl()
    for frame in range(100):
        control.fail(frame, frame)
    assert control.margin_db == 8
    for _ in range(2000):
        control.succeed(0)
    assert control.margin_db == -4


@pytest.mark.parametrize(("before", "after"), [(4, 3.8), (0.5, 0.475), (-0.5, -0.5)])
def test_relaxing_forgets_only_caution(before, after):
    control = RateControl(before, before)
    control.relax()
    assert (control.bias_db, control.margin_db) == pytest.approx((after, after))
