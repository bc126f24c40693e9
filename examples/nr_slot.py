# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends each user a 5G NR slot of 256-QAM through echoes, and decodes it with py3gpp.

It needs `pip install py3gpp`. The carrier has 52 resource blocks of 15 kHz subcarriers, at 15.36
million samples a second.
"""

import argparse
import contextlib
import io

import numpy as np
import py3gpp as nr
from gnuradio import onebit

MODULATION = "256QAM"
CODE_RATE = 948 / 1024  # The highest of 3GPP TS 38.214.
RESOURCE_BLOCKS = 52
BANDWIDTH = 0.61  # 624 of 1024 subcarriers
LABEL_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(int)
POINTS = nr.nrSymbolModulate(LABEL_BITS.ravel(), MODULATION)


class Slot:
    """One user's transport block on the shared channel, with two symbols of DMRS."""

    def __init__(self, user: int, rng: np.random.Generator) -> None:
        self.carrier = nr.nrCarrierConfig(NSizeGrid=RESOURCE_BLOCKS)
        config = nr.nrPDSCHConfig()
        config.NStartBWP = 0
        config.NSizeBWP = RESOURCE_BLOCKS
        config.PRBSet = np.arange(RESOURCE_BLOCKS)
        config.SymbolAllocation = [0, 14]
        config.DMRS.DMRSAdditionalPosition = 1
        config.DMRS.NIDNSCID = user
        self.data_places = nr.nrPDSCHIndices(self.carrier, config)
        self.dmrs_places = nr.nrPDSCHDMRSIndices(self.carrier, config)
        # The elements between them are empty, so they are boosted by 3 dB.
        self.dmrs = np.sqrt(2) * nr.nrPDSCHDMRS(config, self.carrier)

        elements = len(self.data_places) // RESOURCE_BLOCKS
        size = int(nr.nrTBS(MODULATION, 1, RESOURCE_BLOCKS, elements, CODE_RATE))
        self.bits = rng.integers(2, size=size)
        self.code = nr.nrDLSCHInfo(size, CODE_RATE)
        self.scrambling = nr.nrPRBS((user + 1) << 15, 8 * len(self.data_places))
        self.symbols = self.encoded()

    def encoded(self) -> np.ndarray:
        with_crc = nr.nrCRCEncode(self.bits, self.code["CRC"])[:, 0]
        blocks = nr.nrCodeBlockSegmentLDPC(with_crc, self.code["BGN"])
        words = nr.nrLDPCEncode(blocks, self.code["BGN"])
        sent = nr.nrRateMatchLDPC(words, len(self.scrambling), 0, MODULATION, 1)
        return nr.nrSymbolModulate(sent.astype(int) ^ self.scrambling, MODULATION)

    def waveform(self) -> np.ndarray:
        elements = np.zeros(12 * RESOURCE_BLOCKS * 14, complex)
        elements[self.data_places] = self.symbols
        elements[self.dmrs_places] = self.dmrs
        return nr.nrOFDMModulate(self.carrier, elements.reshape(14, -1).T)[0]

    def equalized(self, samples: np.ndarray) -> np.ndarray:
        """The precoder has undone the echoes, so the DMRS need give only one gain."""
        elements = nr.nrOFDMDemodulate(self.carrier, samples).T.ravel()
        return elements[self.data_places] / np.mean(elements[self.dmrs_places] / self.dmrs)

    def decodes(self, symbols: np.ndarray, iterations: int) -> bool:
        soft = soft_bits(symbols) * (1 - 2 * self.scrambling)
        words = nr.nrRateRecoverLDPC(soft, len(self.bits), CODE_RATE, 0, MODULATION, 1)
        blocks, _ = nr.nrLDPCDecode(words, self.code["BGN"], iterations, "Normalized min-sum")
        length = len(self.bits) + self.code["L"]
        with contextlib.redirect_stdout(io.StringIO()):  # It reports each bad code block.
            block, _ = nr.nrCodeBlockDesegmentLDPC(blocks, self.code["BGN"], length)
        return np.array_equal(block[: len(self.bits)], self.bits)


def soft_bits(symbols: np.ndarray) -> np.ndarray:
    """Max-log, and positive for 0. py3gpp's own stop at 16-QAM."""
    distances = np.abs(symbols[:, None] - POINTS) ** 2
    columns = [
        distances[:, bit == 1].min(axis=1) - distances[:, bit == 0].min(axis=1)
        for bit in LABEL_BITS.T
    ]
    return np.column_stack(columns).ravel()


def received(H: np.ndarray, s: np.ndarray, algorithm: str) -> np.ndarray:
    # The antennas start early, since the first samples need their echoes too.
    lead = 2 * len(H)
    s = np.pad(s, [(lead, lead), (0, 0)])
    x = onebit.precode(H, s, "waveform", algorithm, num_taps=len(H), bandwidth=BANDWIDTH)
    y = sum(np.roll(x @ gains.T, delay, axis=0) for delay, gains in enumerate(H))
    return y[lead:-lead] / np.sqrt(2 * H.shape[2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    meaning = "(draws, taps, users, antennas) of unit power; by default 8 x 128 with three paths"
    parser.add_argument("--channel-file", help=meaning)
    parser.add_argument("--draw", type=int, default=0, help="the channel to use, of the file's")
    parser.add_argument("--snr", type=float, default=25, help="1 / noise variance, in dB")
    parser.add_argument("--algorithms", nargs="+", default=["fit", "zf"])
    parser.add_argument("--iterations", type=int, default=6, help="of the LDPC decoder")
    arguments = parser.parse_args()

    rng = np.random.default_rng(arguments.draw)
    if arguments.channel_file:
        H = onebit.load_channels(arguments.channel_file, axes="draws,taps,users,antennas")
        H = H[arguments.draw]
    else:
        model = onebit.Fading(delays=[0, 3.4, 11.7], delay_profile_db=[0, -3, -8])
        H = next(model.wideband_draws(model.num_taps, 8, 128, rng, 0))[0].reshape(-1, 8, 128)
    slots = [Slot(user, rng) for user in range(H.shape[1])]
    s = np.column_stack([slot.waveform() for slot in slots])
    noise = rng.normal(size=(*s.shape, 2)) @ [1, 1j] * np.sqrt(10 ** (-arguments.snr / 10) / 2)

    for algorithm in arguments.algorithms:
        y = received(H, s, algorithm)
        evms = []
        decoded = 0
        for slot, clean, noisy in zip(slots, y.T, (y + noise).T, strict=True):
            evms.append(np.sqrt(np.mean(np.abs(slot.equalized(clean) - slot.symbols) ** 2)))
            decoded += slot.decodes(slot.equalized(noisy), arguments.iterations)
        print(
            f"{algorithm}: EVM {np.sqrt(np.mean(np.square(evms))):.2%}, at worst {max(evms):.2%}; "
            f"{decoded} of {len(slots)} transport blocks of {len(slots[0].bits):,} bits decode"
        )


if __name__ == "__main__":
    main()
