# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
from gnuradio import onebit
from support import (
    gaussian,
    stream,
    tag,
)


def test_fading_channel_follows_its_tags_and_survives_a_bad_one(rng):
    H = gaussian(rng, 2, 3, 9)
    x = gaussian(rng, 30, 9)
    tags = [tag(2, "channel", H[0]), tag(11, "channel", H[1]), tag(20, "channel", H[0, :1])]
    block = onebit.fading_channel(3, 9, float("inf"))
    y, passed = stream(x, block, tags=[*tags, tag(11, "note", pmt.PMT_T)], chunk=4)
    np.testing.assert_allclose(y, np.r_[0 * y[:2], x[2:11] @ H[0].T, x[11:] @ H[1].T], atol=1e-5)
    assert [(found.offset, str(found.key)) for found in passed] == [(11, "note")]
    assert block.bad_tags() == 1


def test_noise_has_the_variance_of_the_snr():
    y, _ = stream(np.zeros((20_000, 1), "c8"), onebit.fading_channel(2, 1, 10))
    np.testing.assert_allclose([y.real.var(), y.imag.var()], 0.05, rtol=0.03)
