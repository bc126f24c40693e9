# SPDX-License-Identifier: GPL-3.0-or-later
from unittest import mock

from gnuradio import blocks, digital, gr, onebit
from gnuradio.onebit.blocks.runtime.contracts import ReportsFaults, ReportsStatus
from gnuradio.onebit.blocks.runtime.faults import FaultLog


def test_a_block_warns_once_a_second():
    block = FaultLog()
    block._log = mock.Mock()
    for now in (10.0, 10.1, 10.9, 11.1, 11.2):
        with mock.patch("time.monotonic", return_value=now):
            block._warn(f"at {now}")
    assert block._log.warn.call_args_list == [mock.call("at 10.0"), mock.call("at 11.1")]


def test_a_stock_blocks_error_is_no_fault():
    """A Costas loop's `error` is that of its phase."""
    graph = gr.top_block()
    graph.costas = digital.costas_loop_cc(0.01, 4)
    source = blocks.vector_source_c([1 + 0.5j] * 10)
    graph.connect(source, graph.costas, blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()
    assert graph.costas.error()
    assert onebit.exit_on_fault(graph) is None


def test_every_block_with_a_fault_or_a_status_declares_it():
    classes = [part for part in vars(onebit).values() if isinstance(part, type)]
    with_error = {kind for kind in classes if "error" in dir(kind)}
    with_status = {kind for kind in classes if "status" in dir(kind)}
    assert with_error == {kind for kind in classes if issubclass(kind, ReportsFaults)}
    assert with_status == {kind for kind in classes if issubclass(kind, ReportsStatus)}
    assert {onebit.onebit_precoder, onebit.usrp_array, onebit.ber_counter} <= with_error
