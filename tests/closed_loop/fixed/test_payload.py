# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.closed_loop.fixed.fixed_payload import PayloadFormat


@pytest.mark.parametrize("side", [1, -1])
def test_psk_is_centred_between_the_boundaries_and_not_on_its_mean_phase(side):
    """As on a small link: most symbols lie near one boundary, and a few near the other."""
    payload = PayloadFormat(2048, onebit.get_modulation("8psk"))
    sent = payload.build(0, 5, None)
    angles = side * np.tile(np.where(np.arange(32) % 4 == 1, -12, 12), 64)
    angles[::32] = side * 6  # the pilots
    received = payload.read(0, 5, (sent * np.exp(1j * np.radians(angles + 70))).astype("c8"))
    errors = np.angle(received.symbols / sent.reshape(64, 32)[:, 1:].ravel(), deg=True)
    # On the mean phase, the few would be 18 degrees out.
    assert 12 <= abs(errors).max() < 15


@pytest.mark.parametrize("name", ["qpsk", "8psk", "16qam", "64qam"])
def test_a_wandering_phase_is_followed_at_any_level(name, rng):
    payload = PayloadFormat(2048, onebit.get_modulation(name))
    content = rng.bytes(payload.capacity)
    time = np.arange(2048)
    path = 1e-3 * np.exp(1j * (2 + 0.006 * time + 0.25 * np.sin(time / 250)))
    received = payload.read(3, 9, (payload.build(3, 9, content) * path).astype("c8"))
    assert received.has_packets
    assert payload.content(received.labels) == content
