id: onebit_user_terminal
label: User Terminal
category: '[One-Bit Precoding]/Closed Loop'
flags: [python]

parameters:
- {id: user, label: User, dtype: int, default: '0'}
- {id: num_antennas, label: Station's Antennas, dtype: int, default: '8'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'qpsk'"
  options: ["'adaptive'", "'waveform'", "'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'", "'16qam'", "'64qam'", "'256qam'"]
  option_labels: [Adaptive, Waveform, BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK, 16-QAM, 64-QAM, 256-QAM]
- {id: oversampling, label: Oversampling, dtype: int, default: '4'}
- {id: rolloff, label: Roll-off, dtype: real, default: '0.5', hide: "${ 'part' if rolloff == 0.5 else 'none' }"}
- {id: soft_packet_bytes, label: Soft Packets (bytes), dtype: int, default: '0', hide: "${ 'part' if soft_packet_bytes == 0 else 'none' }"}
- {id: key_file, label: Key File, dtype: file_open, default: '', hide: "${ 'none' if key_file else 'part' }"}
- {id: replay, label: Replay, dtype: bool, default: 'False', hide: "${ 'none' if replay else 'part' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 0 <= user < 512 }
- ${ 1 <= num_antennas <= 512 }
- ${ not isinstance(modulation, str) or modulation.lower() in 'adaptive waveform bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam'.split() }
- ${ 2 <= oversampling <= 64 }
- ${ 0.2 <= rolloff <= 0.8 }
- ${ 0 <= soft_packet_bytes <= 2048 }
- ${ soft_packet_bytes == 0 or str(modulation).lower() not in ('adaptive', 'waveform') }

inputs:
- {label: in, domain: stream, dtype: complex}

outputs:
- {label: out, domain: stream, dtype: complex, hide: "${ str(modulation).lower() != 'waveform' }"}
- {id: data, domain: message, optional: true, hide: "${ str(modulation).lower() == 'waveform' }"}
- {id: ip, domain: message, optional: true, hide: "${ str(modulation).lower() == 'waveform' }"}
- {id: feedback, domain: message, optional: true}
- {id: symbols, domain: message, optional: true}
- {id: soft, domain: message, optional: true, hide: '${ soft_packet_bytes == 0 }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.user_terminal(${user}, ${num_antennas}, ${modulation}, ${oversampling}, rolloff=${rolloff},
        soft_packet_bytes=${soft_packet_bytes}, key_file=${key_file}, replay=${replay})

documentation: |-
  Finds a Base Station's frames, reports its channel, and delivers one user's packets or waveform.

  Input: samples at any level, with a carrier offset of up to a quarter of the symbol rate.
  Output, with Waveform: this user's samples as they were sent, each in its place. Lost ones are zeros.
  Message ports "data" and "ip": the packets, whole and in order or not at all.
  Message port "feedback": connect it to the Base Station, or this user is never served.
  Message port "symbols": each frame's symbols, for a Constellation Sink of type Complex Message. The metadata names their "scheme".
  Message port "soft": with a fixed modulation and no key, and if every packet has Soft Packets bytes, the soft bits of each, even a damaged one, for the FEC Async Decoder. Each byte's most significant bit comes first, so set Rev. Unpacking and Rev. Packing to No in the Async Encoder and Decoder.
  Tags: none are read. "frame_lost" counts the zeros that start there, and "stream_position" gives the place of the first sample that arrives.

  Key File: if given, only packets that were signed with the same secret count, each once.
  Replay: the samples are a recording's, whose signed packets were meant for an earlier run.
  User: the index, from 0. The other parameters are the Base Station's. The terminal follows any modulation; it warns if this one and the station's are different fixed ones.

  A Function Probe can read status(), goodput(), sinr_db(), scheme(), packets(), lost_packets(), bad_packets(), dropped_packets(), ber(), bits(), frames(), lost_frames(), carrier_offset(), snr_db(), and for a waveform lost_samples() and late_frames().

file_format: 1
