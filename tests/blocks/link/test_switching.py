# SPDX-License-Identifier: GPL-3.0-or-later
"""A control in Companion may choose any precoder while the flowgraph runs."""

import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.runtime.faults import faults, refusals
from support import logged_warnings, rayleigh, running, source, stream, tag, wait_until

(H,), (S,) = rayleigh(3, 10, 8, vectors=20)


@pytest.mark.parametrize(
    ("after", "choice", "cause"),
    [
        (lambda: onebit.onebit_dac(10), {"algorithm": "squid"}, "squid needs the noise level"),
        (lambda: onebit.onebit_dac(10), {"algorithm": "zf-unquantized"}, 'quantize="auto"'),
        (lambda: onebit.onebit_dac(10), {"algorithm": "zf", "phases": 8}, "with phases=8"),
        (lambda: onebit.sign_packer(10), {"algorithm": "zf-unquantized"}, "needs a DAC"),
        (lambda: onebit.onebit_dac(10, "auto"), {"algorithm": "zf-unquantized"}, ""),
        (lambda: onebit.onebit_dac(10, "auto"), {"algorithm": "zf", "phases": 8}, ""),
    ],
)
def test_a_choice_is_taken_or_refused_and_the_flowgraph_goes_on(after, choice, cause, capfd):
    graph = gr.top_block()
    precoder = onebit.onebit_precoder(3, 10, "8psk", "amp")
    last = after()
    sink = blocks.null_sink(last.output_signature().sizeof_stream_item(0))
    graph.connect(source(S, [tag(0, "csi", H)], repeat=True), precoder, last, sink)
    with running(graph):
        wait_until(lambda: last.nitems_written(0))
        onebit.try_setting(precoder.switch_algorithm, **choice)
        beyond = precoder.nitems_written(0) + 3000
        wait_until(lambda: last.error() or last.nitems_written(0) > beyond)
    assert last.error() == ""
    assert precoder.algorithm() == ("amp" if cause else choice["algorithm"])
    for messages in (list(refusals([precoder])), logged_warnings(capfd)):
        assert [cause in message for message in messages] == [True] * bool(cause)
    onebit.try_setting(precoder.switch_algorithm, "amp")
    assert not list(refusals([precoder]))


def test_a_sign_writer_is_guarded_too():
    graph = gr.top_block()
    precoder = onebit.onebit_precoder(3, 10, "8psk", "amp")
    writer = onebit.sign_writer(10, "/dev/null")
    graph.connect(source(S, [tag(0, "csi", H)], repeat=True), precoder, writer)
    with running(graph):
        wait_until(lambda: writer.nitems_read(0))
        with pytest.raises(ValueError, match="with phases=8"):
            precoder.switch_algorithm("zf", phases=8)


@pytest.mark.parametrize(("algorithm", "phases"), [("amp", 4), ("amp", 8), ("zf-unquantized", 4)])
def test_an_automatic_dac_sends_what_the_right_one_would(algorithm, phases, capfd):
    def sent(*dac_setting, **more):
        precoder = onebit.onebit_precoder(3, 10, "8psk", algorithm, phases=phases)
        dac = onebit.onebit_dac(10, *dac_setting, **more)
        return stream(S, precoder, dac, tags=[tag(0, "csi", H)])[0]

    np.testing.assert_allclose(sent("auto"), sent(algorithm == "amp", phases=phases), atol=1e-6)
    assert logged_warnings(capfd) == []


def test_an_automatic_dac_without_a_precoder_says_that_it_only_scales(capfd):
    stream(S, onebit.onebit_dac(3, "auto"))
    (message,) = logged_warnings(capfd)
    assert "follows no precoder, so it only scales" in message


def test_each_fault_is_one_line_for_a_window():
    class Broken(onebit.Precoder):
        def solve(self, problem):
            raise ArithmeticError("out of luck")

    precoders = [onebit.onebit_precoder(3, 10, "8psk", Broken()) for _ in range(2)]
    for precoder in precoders:
        graph = gr.top_block()
        graph.connect(source(S, [tag(0, "csi", H)]), precoder, blocks.null_sink(80))
        graph.run()
    assert list(faults(precoders)) == ["onebit_precoder failed: ArithmeticError: out of luck"] * 2
