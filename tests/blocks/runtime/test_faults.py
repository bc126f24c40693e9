# SPDX-License-Identifier: GPL-3.0-or-later
from unittest import mock

from gnuradio.onebit.blocks.runtime.faults import FaultLog


def test_a_block_warns_once_a_second():
    block = FaultLog()
    block._log = mock.Mock()
    for now in (10.0, 10.1, 10.9, 11.1, 11.2):
        with mock.patch("time.monotonic", return_value=now):
            block._warn(f"at {now}")
    assert block._log.warn.call_args_list == [mock.call("at 10.0"), mock.call("at 11.1")]
