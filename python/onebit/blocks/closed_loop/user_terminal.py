# SPDX-License-Identifier: GPL-3.0-or-later
import threading
import time
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _streams
from ..._support import checks
from ...closed_loop.beacon import shared_beacon
from ...closed_loop.envelopes import MAX_PACKET, Packet
from ...closed_loop.keys import KeyFile, read_key
from ...closed_loop.payload_kinds import WAVEFORM_PAYLOAD, kind_for, named_modulation
from ...closed_loop.payload_receiver import TerminalSettings
from ...closed_loop.status import TerminalStatus
from ...closed_loop.status_text import TerminalText
from ...closed_loop.terminal import Terminal
from ...closed_loop.waveform.joining import Piece
from ..runtime.block import LONGEST_WAIT, numpy_lock
from ..runtime.contracts import ReportsStatus
from ..runtime.regrouping import QueuedOutput
from ..runtime.tags import FRAME_LOST, STREAM_POSITION
from .messages import BYTES, DATA, FEEDBACK, IP, port_and_pdu, to_pdu
from .viterbi import Viterbi

SYMBOLS, SOFT, SCHEME = map(pmt.intern, ("symbols", "soft", "scheme"))
# Packets that the blocks downstream have yet to take: beyond these it pauses, and then drops.
_PAUSE_BACKLOG = 2**12
_MAX_BACKLOG = 2**15
# Of a waveform. A block that joins the users' streams may have to wait so long for the last.
_BUFFERED_FRAMES = 24


class user_terminal(ReportsStatus, QueuedOutput):
    """Finds a `base_station`'s frames, reports its channel, and delivers one user's data.

    In: samples at any level, with a carrier offset of up to a quarter of the symbol rate. Messages
    out: `data` and `ip`, the packets as they were given to the base station; `feedback`, for the
    base station; and `symbols`, a PDU of each frame's symbols with their `scheme`, for a plot.

    With the modulation "waveform" it has an output: this user's samples as they were sent, each in
    its place. Lost ones are zeros, the first with a tag `frame_lost` that counts them. The first to
    arrive from a station has a tag `stream_position`, with its place in that station's stream.

    Args:
        user: this terminal's index, from 0.
        num_antennas, oversampling, rolloff: those of the base station.
        modulation: the terminal follows whatever is sent. If a named modulation is given here,
            another named one gets a warning. Only "waveform" gives it an output.
        key_file: if given, only packets that were signed with the same secret count, each once.
        replay: the samples are a recording's, whose signed packets were meant for an earlier run.
        soft_packet_bytes: with a named modulation and no key, and if all packets have this length,
            the port `soft` gives a PDU of each one's soft bits, even if it is damaged. They are
            ln(P(1) / P(0)) / 4, held within 2.5, with each byte's most significant bit first. For
            that bit order, turn `rev_unpack` and `rev_pack` off in `fec.async_encoder`, and
            `rev_pack` in `fec.async_decoder`.
    """

    def __init__(
        self,
        user: int,
        num_antennas: int,
        modulation: Any = None,
        oversampling: int = 4,
        *,
        rolloff: float = 0.5,
        soft_packet_bytes: int = 0,
        key_file: KeyFile = None,
        replay: bool = False,
    ) -> None:
        self._user = checks.user(user)
        named = None if modulation is None else named_modulation(modulation)
        self._takes_waveform = modulation is not None and kind_for(modulation) is WAVEFORM_PAYLOAD
        self._soft_bytes = checks.integer("soft_packet_bytes", soft_packet_bytes, 0, MAX_PACKET)
        if self._soft_bytes and modulation is not None and not named:
            allowed = "0 on the adaptive link, which has its own code, and for a waveform"
            checks.refuse("soft_packet_bytes", soft_packet_bytes, allowed)
        key = read_key(key_file)
        if self._soft_bytes and key:
            allowed = "0 with a key_file, since soft bits cannot be authenticated"
            checks.refuse("soft_packet_bytes", soft_packet_bytes, allowed)
        settings = TerminalSettings(
            user=self._user,
            beacon=shared_beacon(num_antennas),
            viterbi=Viterbi(),
            modulation=named,
            oversampling=oversampling,
            rolloff=rolloff,
            soft_packet_bytes=self._soft_bytes,
            key=key,
            is_replay=checks.flag("replay", replay),
            takes_waveform=self._takes_waveform,
        )
        self._frame_length = settings.beacon.frame_length
        self._terminal = Terminal(settings, gr.logger("user_terminal").warn)
        self._dropped_packets = 0
        self._lock = threading.Lock()
        outputs = [np.complex64] if self._takes_waveform else None
        super().__init__([np.complex64], outputs, oversampling=oversampling, rolloff=rolloff)
        for port in (DATA, IP, FEEDBACK, SYMBOLS, SOFT):
            self.message_port_register_out(port)

    def ber(self) -> float:
        """The bit error rate of the frames without packets, after any code; NaN before one."""
        with self._lock:
            return self._terminal.tally.rate

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Confidence limits of the BER."""
        with self._lock:
            return self._terminal.tally.interval(confidence)

    def bits(self) -> int:
        return self._terminal.tally.bits

    def bit_errors(self) -> int:
        return self._terminal.tally.errors

    def frames(self) -> int:
        """The number of frames received that were for this user."""
        return self._terminal.frames.received

    def lost_frames(self) -> int:
        """The frames since this user's first that it missed, or with a named modulation sat out."""
        with self._lock:
            return self._terminal.lost_frames()

    def damaged_frames(self) -> int:
        """The frames that arrived damaged. The adaptive link sends their packets again."""
        return self._terminal.totals.damaged_frames

    def lost_samples(self) -> int:
        """The number of a waveform's samples that did not arrive, and were given as zeros."""
        return self._terminal.waveform.status().lost_samples

    def late_frames(self) -> int:
        """The number of a waveform's frames that the station's source was too late to fill."""
        return self._terminal.waveform.status().late_frames

    def reset(self) -> None:
        """Starts the counts of bits and frames afresh."""
        with self._lock:
            self._terminal.reset()

    def beacons(self) -> int:
        """The soundings measured. They need no feedback, so they show that the downlink works."""
        return self._terminal.beacons

    def packets(self) -> int:
        return self._terminal.totals.packets

    def lost_packets(self) -> int:
        """The number of packets that are known to have been sent and will not be delivered."""
        return self._terminal.totals.lost

    def bad_packets(self) -> int:
        """The number of packets that lacked a valid signature, or were copies."""
        return self._terminal.bad_packets

    def dropped_packets(self) -> int:
        """The number of packets that arrived, but that no block downstream would take."""
        return self._dropped_packets

    def goodput(self) -> float:
        """The bits of packets delivered for each symbol on the air, over the last 100 frames."""
        return self._terminal.meter.goodput(self._terminal.alarms.now)

    def sinr_db(self) -> float:
        """The SINR with the beam in this user's last 8 frames; NaN if none is recent."""
        return self._terminal.meter.sinr_db(self._terminal.alarms.now)

    def scheme(self) -> str:
        """The latest modulation and code rate, such as "16qam 3/4"; empty if none is recent."""
        return self._terminal.meter.scheme(self._terminal.alarms.now)

    def bad_samples(self) -> int:
        """The number of NaN or infinite samples, which were taken as 0."""
        return self._terminal.tracker.window.bad_samples

    def carrier_offset(self) -> float:
        """The measured carrier offset in symbol rates; NaN while there is no signal."""
        with self._lock:
            return self._terminal.carrier_offset()

    def snr_db(self) -> float:
        """The SNR of the sounding, which has no beamforming gain; NaN without a signal."""
        with self._lock:
            return self._terminal.snr_db()

    def status(self) -> str:
        """The signal, the counts of frames, the link as it is now and any trouble, in one line."""
        return TerminalText(self.snapshot()).line()

    def snapshot(self) -> TerminalStatus:
        """The figures behind `status`, as one record."""
        with self._lock:
            return replace(self._terminal.status(), dropped_packets=self._dropped_packets)

    def troubles(self) -> list[str]:
        """What is wrong now, each with its cure."""
        return [str(alarm) for alarm in self._terminal.alarms.active()]

    def start(self) -> bool:
        if not self._soft_bytes and self._is_connected(SOFT):
            self._warn("the port `soft` is connected but silent; set soft_packet_bytes")
        return super().start()

    def take(self, items: np.ndarray, ending: bool) -> int:
        ends_frame = len(items) >= self._terminal.tracker.samples_needed()
        # A replay could outrun the blocks downstream.
        if ends_frame and _PAUSE_BACKLOG < max(map(self._backlog, (DATA, IP))) < _MAX_BACKLOG:
            time.sleep(LONGEST_WAIT)
        # Most calls only store their samples, and need not queue behind other terminals.
        with numpy_lock if ends_frame else nullcontext(), self._lock:
            frames = [(frame, self.scheme()) for frame in self._terminal.feed(items)]
            pieces = self._terminal.waveform.take_pieces()
        for piece in pieces if self._takes_waveform else ():
            self._queue_output(piece.samples, _tags_of(piece))
        for (feedback, total_bytes, symbols, packets, soft_packets), scheme in frames:
            self.message_port_pub(FEEDBACK, to_pdu(self._user, feedback, BYTES, total_bytes))
            for packet in packets:
                self._deliver(packet)
            for ratios in soft_packets:
                # GNU Radio's asynchronous decoder takes values beyond 2.65 for their opposite.
                soft = pmt.init_f32vector(len(ratios), (ratios / 4).clip(-2.5, 2.5).tolist())
                self.message_port_pub(SOFT, pmt.cons(pmt.make_dict(), soft))
            if symbols is not None and self._is_connected(SYMBOLS):
                metadata = pmt.dict_add(pmt.make_dict(), SCHEME, pmt.intern(scheme))
                self.message_port_pub(SYMBOLS, pmt.cons(metadata, _streams.to_c32vector(symbols)))
        return len(items)

    def _least_input(self) -> int:
        return 1

    def _buffer_items(self, item_size: int) -> int:
        return _BUFFERED_FRAMES * self._frame_length

    def _deliver(self, packet: Packet) -> None:
        port, message = port_and_pdu(self._user, packet)
        if port is IP and not self._is_connected(IP):
            self._drop("give this end a TUN interface too, for IP")
        elif self._backlog(port) >= _MAX_BACKLOG:
            self._drop(f"the block after the port `{port}` takes none")
        else:
            self.message_port_pub(port, message)

    def _drop(self, advice: str) -> None:
        self._dropped_packets += 1
        self._warn(f"dropped a packet ({self._dropped_packets} so far); {advice}")


def _tags_of(piece: Piece) -> list[tuple[Any, Any, Any]]:
    if piece.is_lost:
        return [(FRAME_LOST, pmt.from_long(len(piece.samples)), pmt.PMT_F)]
    if piece.position is not None:
        return [(STREAM_POSITION, pmt.from_long(piece.position), pmt.PMT_F)]
    return []
