id: onebit_onebit_precoder
label: One-Bit Precoder
category: '[One-Bit Precoding]/Precoding'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'8psk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'",
    "'16qam'", "'64qam'", "'256qam'", "'waveform'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK, 16-QAM, 64-QAM, 256-QAM, Any waveform]
- id: algorithm
  label: Algorithm
  dtype: raw
  default: None
  options: [None, "'nl1p'", "'anl1p'", "'amp'", "'mrt'", "'zf'", "'wf'", "'zf-unquantized'", "'squid'",
    "'c1po'", "'c2po'", "'magiq'", "'ide2'", "'msm'", "'opsu'", "'gmsm'", "'pbb'", "'gemm'",
    "'exhaustive'", "'fit'", "'wf-unquantized'"]
  option_labels: [By modulation, nl1p, anl1p, amp, mrt, zf, wf, zf-unquantized, squid, c1po, c2po, magiq, ide2,
    msm, opsu, gmsm, pbb, gemm, exhaustive, fit, wf-unquantized]
- id: num_taps
  label: Channel Taps
  dtype: int
  default: '1'
  hide: ${ 'none' if modulation == 'waveform' or num_taps != 1 else 'all' }
- id: bandwidth
  label: Bandwidth (share)
  dtype: real
  default: '1'
  hide: ${ 'none' if modulation == 'waveform' or bandwidth != 1 else 'all' }
- id: clean_bandwidth
  label: Clean Bandwidth
  dtype: raw
  default: None
  hide: ${ 'none' if clean_bandwidth else 'part' if modulation == 'waveform' else 'all' }
- {id: polish, label: Polish, dtype: bool, default: 'False', hide: "${ 'part' if not polish else 'none' }"}
- id: phases
  label: Phases
  dtype: int
  default: '4'
  hide: ${ 'part' if phases == 4 else 'none' }
- id: bits
  label: Bits
  dtype: int
  default: '1'
  hide: ${ 'part' if bits == 1 else 'none' }
- id: coherence
  label: QAM Block (items)
  dtype: int
  default: '10'
  hide: ${ 'none' if 'qam' in str(modulation).lower() else 'all' }
- {id: options, label: Options, dtype: raw, default: '{}', hide: "${ 'part' if str(options) == '{}' else 'none' }"}
- {id: snr_db, label: SNR (dB), dtype: raw, default: None, hide: "${ 'part' if snr_db is None else 'none' }"}
- id: vector_output
  label: Output
  dtype: enum
  default: 'True'
  options: ['True', 'False', packed]
  option_labels: [One vector port, A port for each antenna, Packed signs]
  hide: ${ 'part' if vector_output == 'True' else 'none' }
- id: bitorder
  label: Bit Order
  dtype: string
  default: little
  options: [little, big]
  option_labels: [Lowest bit first, Highest bit first]
  hide: ${ 'none' if vector_output == 'packed' else 'all' }
- {id: num_threads, label: Threads, dtype: int, default: '0', hide: "${ 'part' if num_threads == 0 else 'none' }"}
- {id: max_batch, label: Max Batch (items), dtype: int, default: '0', hide: "${ 'part' if max_batch == 0 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ not isinstance(modulation, str) or modulation.lower() in 'bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam waveform'.split() }
- ${ modulation != 'waveform' or not isinstance(algorithm, str) or algorithm.lower() in ('fit', 'mrt', 'zf', 'wf', 'zf-unquantized', 'wf-unquantized') }
- ${ modulation == 'waveform' or (num_taps, bandwidth, clean_bandwidth) == (1, 1, None) }
- ${ 1 <= num_taps <= 1024 }
- ${ 1 / 256 <= bandwidth <= 1 }
- ${ clean_bandwidth is None or bandwidth <= clean_bandwidth < 1 }
- ${ isinstance(options, dict) }
- ${ 0 <= num_threads <= 1024 }
- ${ max_batch >= 0 }
- ${ vector_output != 'False' or num_antennas <= 2000 }
- ${ vector_output != 'packed' or (phases, bits) == (4, 1) and 'unquantized' not in str(algorithm) }
- ${ coherence >= 1 }
- ${ phases in (4, 8, 16, 32, 64) }
- ${ 1 <= bits <= 8 }
- ${ bits == 1 or phases == 4 }
- ${ bits == 1 or not isinstance(algorithm, str) or algorithm.lower() in ('fit', 'mrt', 'zf', 'wf', 'zf-unquantized', 'wf-unquantized') }
- ${ snr_db is not None or algorithm not in ('wf', 'wf-unquantized', 'squid', 'magiq', 'ide2') }
- ${ algorithm != 'exhaustive' or num_antennas <= 12 }

inputs:
- {label: symbols, domain: stream, dtype: complex, vlen: '${ num_users }'}
- {id: csi, domain: message, optional: true}

outputs:
- label: out
  domain: stream
  dtype: ${ 'byte' if vector_output == 'packed' else 'complex' }
  vlen: ${ (num_antennas + 3) // 4 if vector_output == 'packed' else num_antennas if vector_output == 'True' else 1 }
  multiplicity: ${ num_antennas if vector_output == 'False' else 1 }

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.onebit_precoder(${num_users}, ${num_antennas}, ${modulation},
        algorithm=${algorithm}, num_threads=${num_threads},
    % if vector_output == 'packed':
        packed_signs=True, bitorder=${bitorder},
    % else:
        vector_output=${vector_output},
    % endif
        max_batch=${max_batch}, coherence=${coherence}, phases=${phases}, bits=${bits},
        num_taps=${num_taps}, bandwidth=${bandwidth}, clean_bandwidth=${clean_bandwidth},
        snr_db=${snr_db}, polish=${polish}, **${options})
  callbacks:
  - onebit.try_setting(self.${id}.switch_algorithm, ${algorithm}, polish=${polish}, **${options})
  - onebit.try_setting(self.${id}.set_snr_db, ${snr_db})

documentation: |-
  Chooses +-1+-j for each antenna, so that every user's signal lands deep inside its decision region.

  Input: a vector of one symbol per user. Only a PSK symbol's phase is read; a user whose symbol is 0 is idle. With "Any waveform", the input is any complex signals at any level, such as those of other modems, joined by Streams to Vector. Each user receives its own times one gain, and zeros make a null.
  Output: a vector of one value per antenna, or a port for each antenna. It is zero until the first valid channel estimate. "Packed signs" gives the bytes of a Pack Signs block, in its Bit Order, and is the fastest.
  Tags: "csi" is the channel estimate, a c32vector or c64vector of Users x Antennas entries for each tap, row by row, at any scale. It holds from its item on and is removed. Other tags pass, on port 0. Output that is not one-bit starts with a "phases" or "dac_bits" tag for the DAC, and each QAM block with a "qam_scale" tag for the QAM Decision. Each change of a waveform's gain has a "signal_gain" tag.
  Message port "csi": the same value, bare or as a PDU.

  Algorithm: a name or an onebit.Precoder object. "By modulation" takes nl1p for PSK, amp for QAM and fit for a waveform or more bits. nl1p is the paper's, with retries that the option retry=False turns off; amp is faster and makes fewer errors. A waveform needs fit, or a linear precoder. It can change while the flowgraph runs; a choice that cannot work is logged and shown, and the last one stays.
  Channel Taps: of a waveform's channel. The precoder undoes the echoes, and needs no knowledge of the signals' symbols.
  Bandwidth: the share of the sample rate, about zero, that the waveforms occupy. Distortion outside it is free, so put a resampler before the block to buy quality. With taps or a Bandwidth below 0.9, up to latency() items wait in the block; a "tx_eob" tag or the stream's end lets them go.
  Clean Bandwidth: None, or a wider share within which fit keeps each antenna's own error low. 3.25 times the Bandwidth covers the adjacent channels.
  Polish: follow the algorithm with a search over single sign flips.
  Phases: 4 is one bit; 8, 16, 32 or 64 need a DAC with as many.
  Bits: 1 to 8 for each of I and Q, for fit, a linear precoder or your own. They need a DAC with as many.
  QAM Block: QAM is solved, with its scale, in blocks that end at a "csi" tag or after this many items.
  Options: a dict of the algorithm's own parameters, such as {'effort': 'low'} for amp and fit, which also have 'normal', 'high' and 'highest'. fit's {'backoff_db': 5.5} is how far its gain is below unquantised zero forcing's. {'signal_power': 1} states a waveform's level; otherwise it is measured, looking 4096 / Users items ahead or up to a "tx_eob" tag.
  SNR (dB): 1 / noise variance, which the Wiener filters, squid, magiq, ide2 and amp's highest effort need.
  Threads: 0 uses all cores.
  Max Batch: bounds the latency to this many items at once. 0 sizes batches and buffers for the highest rate.

  A Function Probe can read vectors_per_second(), mean_margin(), bad_tags(), bad_symbols() and error().

file_format: 1
