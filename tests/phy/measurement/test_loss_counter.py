# SPDX-License-Identifier: GPL-3.0-or-later
from gnuradio.onebit.phy.measurement.loss_counter import LossCounter


def test_gaps_count_as_losses_through_a_wrap_but_not_through_a_restart():
    counter = LossCounter(16)
    for number in (0, 1, 4, 14, 1):
        counter.add(number)
    assert (counter.received, counter.lost, counter.next_number) == (5, 2 + 9 + 2, 18)
    counter.restart(9, lost=3)
    counter.add(9)
    assert (counter.received, counter.lost) == (6, 16)
