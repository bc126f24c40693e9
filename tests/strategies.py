# SPDX-License-Identifier: GPL-3.0-or-later
"""What the property tests draw: anything in the range that the manual states, edges first."""

import pytest
from gnuradio import onebit
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from support import FULL_SOAK, NAMES

MAX_USERS = 512
MAX_ANTENNAS = 4096
MAX_SUBCARRIERS = 4096
MAX_LOOP_ANTENNAS = 512

psk = st.sampled_from(list(NAMES.values()))
qam = st.sampled_from(["16qam", "64qam", "256qam"])
modulations = psk | qam
phases = st.sampled_from([4, 8, 16, 32, 64])
seeds = st.integers(0, 2**32)
models = st.builds(
    onebit.Fading,
    rician_factor=st.sampled_from([0, 0, 3, 100, 1e6]),
    correlation=st.sampled_from([0, 0, 0.7, 0.99, 1]),
    gain_spread_db=st.sampled_from([0, 0, 15, 40, 100]),
    doppler=st.sampled_from([0, 0.02, 100]),
)


def examples(count):
    """The same ones in every run; forty times as many with ONEBIT_FULL_SOAK."""
    factor = 40 if FULL_SOAK else 1
    drawn = settings(
        max_examples=count * factor,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.explicit, Phase.generate],  # Shrinking a failure would outlast the timeout.
    )
    return lambda test: pytest.mark.timeout(420 * factor)(drawn(test))


def sizes(highest, lowest=1):
    """Small numbers, the limit, those round a power of two, and any other."""
    highest = max(highest, lowest)
    round_powers = {2**bits + step for bits in range(17) for step in (-1, 0, 1)}
    edges = sorted(size for size in round_powers if lowest <= size <= highest)
    return st.one_of(
        st.integers(lowest, min(highest, lowest + 16)),
        st.just(highest),
        st.sampled_from([lowest, *edges]),
        st.integers(lowest, highest),
    )


@st.composite
def links(draw, entries, max_antennas=MAX_ANTENNAS):
    """Users and antennas. Either reaches its limit, and the other then keeps within `entries`."""
    if draw(st.booleans()):
        users = draw(sizes(min(MAX_USERS, entries)))
        return users, draw(sizes(min(max_antennas, entries // users)))
    antennas = draw(sizes(min(max_antennas, entries)))
    return draw(sizes(min(MAX_USERS, entries // antennas))), antennas
