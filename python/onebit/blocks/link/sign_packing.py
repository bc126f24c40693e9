# SPDX-License-Identifier: GPL-3.0-or-later
"""Packs the antennas' signs into the bits that one-bit hardware takes, and unpacks them."""

import math
import mmap

import numpy as np
from gnuradio import gr

from ..._support import checks
from ...phy.transmitter.dac import ONE_BIT
from ...phy.transmitter.sign_bits import checked_bitorder, pack_signs, packed_length, unpack_signs
from ..runtime.block import PythonBlock, numpy_lock, vector
from .onebit_dac import check_dac_tags

# Bytes are so small that GNU Radio's usual buffer would hold many frames, and age the estimates.
_BUFFERED_ITEMS = 2048


def _ports(num_antennas: int) -> tuple[list[np.dtype], list[np.dtype]]:
    return [vector(np.complex64, num_antennas)], [vector(np.uint8, packed_length(num_antennas))]


class SignPacking(PythonBlock):
    """The base of the blocks that pack their input. It notices what is not one bit."""

    _bitorder: str

    def _packed(self, values: np.ndarray) -> np.ndarray:
        check_dac_tags(self.gateway, len(values), ONE_BIT)
        sizes = np.abs(values[-1].view(np.float32))
        if not np.isfinite(values.view(np.float32)).all():
            self._warn("its input has NaN or infinite values; it packs NaN as negative")
            values = np.nan_to_num(values)
        elif sizes.min() < 0.99 * sizes.max():
            self._warn_once(
                "its input has more than two levels, and only the signs are kept; connect it to "
                "the precoder before any filter, or give the base_station bare_signs=True"
            )
        return pack_signs(values, self._bitorder)


class sign_packer(SignPacking, gr.sync_block):
    """Turns vectors of Nt values into vectors of ceil(Nt / 4) bytes, as `pack_signs` does.

    A bit cannot be silent: zero, and NaN, become -1. As at a one-bit DAC, a precoder's tag for more
    phases or bits is a fault.
    """

    _work_lock = numpy_lock

    def __init__(self, num_antennas: int, bitorder: str = "little") -> None:
        self._bitorder = checked_bitorder(bitorder)
        super().__init__(
            *_ports(checks.antennas(num_antennas)), dac=ONE_BIT, bitorder=self._bitorder
        )
        whole_pages = mmap.PAGESIZE // math.gcd(mmap.PAGESIZE, packed_length(int(num_antennas)))
        self.set_max_output_buffer(max(_BUFFERED_ITEMS, whole_pages))

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        outputs[0][:] = self._packed(inputs[0])
        return len(outputs[0])


class sign_unpacker(PythonBlock, gr.sync_block):
    """Turns the bytes of a `sign_packer` back into vectors of Nt values +-1+-j."""

    _work_lock = numpy_lock

    def __init__(self, num_antennas: int, bitorder: str = "little") -> None:
        self._num_antennas = checks.antennas(num_antennas)
        self._bitorder = checked_bitorder(bitorder)
        values, octets = _ports(self._num_antennas)
        super().__init__(octets, values, bitorder=self._bitorder)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        outputs[0][:] = unpack_signs(inputs[0], self._num_antennas, self._bitorder)
        return len(outputs[0])
