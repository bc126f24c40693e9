id: onebit_ofdm_precoder
label: One-Bit OFDM Precoder
category: '[One-Bit Precoding]/Precoding'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'8psk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'", "'16qam'", "'64qam'", "'256qam'",
    "'waveform'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK, 16-QAM, 64-QAM, 256-QAM, Any resource grid]
- {id: subcarriers, label: Subcarriers, dtype: int, default: '32'}
- {id: num_taps, label: Channel Taps, dtype: int, default: '4'}
- {id: cyclic_prefix, label: Cyclic Prefix (samples), dtype: int, default: '3'}
- {id: used, label: Used Subcarriers, dtype: raw, default: 'None', hide: "${ 'part' if used is None else 'none' }"}
- id: algorithm
  label: Algorithm
  dtype: raw
  default: None
  options: [None, "'nl1p'", "'anl1p'", "'amp'", "'mrt'", "'zf'", "'wf'", "'zf-unquantized'", "'fit'", "'wf-unquantized'"]
  option_labels: [By modulation, nl1p, anl1p, amp, mrt, zf, wf, zf-unquantized, fit, wf-unquantized]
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
- {id: options, label: Options, dtype: raw, default: '{}', hide: "${ 'part' if str(options) == '{}' else 'none' }"}
- {id: snr_db, label: SNR (dB), dtype: raw, default: 'None', hide: "${ 'part' if snr_db is None else 'none' }"}
- {id: num_threads, label: Threads, dtype: int, default: '0', hide: "${ 'part' if num_threads == 0 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ not isinstance(modulation, str) or modulation.lower() in 'bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam waveform'.split() }
- ${ modulation != 'waveform' or not isinstance(algorithm, str) or algorithm.lower() in ('fit', 'mrt', 'zf', 'wf', 'zf-unquantized', 'wf-unquantized') }
- ${ 1 <= num_taps <= subcarriers <= 4096 }
- ${ num_taps * num_users * num_antennas <= 2**25 }
- ${ num_taps - 1 <= cyclic_prefix <= subcarriers }
- ${ phases in (4, 8, 16, 32, 64) }
- ${ 1 <= bits <= 8 }
- ${ bits == 1 or phases == 4 }
- ${ bits == 1 or not isinstance(algorithm, str) or algorithm.lower() in ('fit', 'mrt', 'zf', 'wf', 'zf-unquantized', 'wf-unquantized') }

inputs:
- {label: symbols, domain: stream, dtype: complex, vlen: '${ num_users }'}
- {id: csi, domain: message, optional: true}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.ofdm_precoder(${num_users}, ${num_antennas}, ${modulation}, ${subcarriers},
        ${num_taps}, cyclic_prefix=${cyclic_prefix}, used=${used}, algorithm=${algorithm},
        num_threads=${num_threads}, phases=${phases}, bits=${bits}, snr_db=${snr_db}, **${options})
  callbacks:
  - onebit.try_setting(self.${id}.switch_algorithm, ${algorithm}, **${options})
  - onebit.try_setting(self.${id}.set_snr_db, ${snr_db})

documentation: |-
  Chooses one-bit time samples so that every user's symbols land deep inside their decision regions on every used subcarrier.

  Input: a vector of one symbol per user, for each used subcarrier in turn. "Any resource grid" takes any complex values, such as reference symbols and a modulation for each user, and gives them one gain, which a "signal_gain" tag states.
  Output: a vector of one value per antenna, for each time sample, cyclic prefix first. It is zero until the first valid channel estimate.
  Tags: "csi" holds Channel Taps matrices of Users x Antennas entries, tap by tap and row by row; it is removed. Every tag moves to the start of its OFDM symbol. With QAM, each symbol starts with a "qam_scale" tag.
  Message port "csi": the same value, bare or as a PDU.

  Used Subcarriers: a list such as range(-12, 12), a count round a free centre, or None for all. What is emitted on the others is not controlled.
  Algorithm, Phases, Bits, Options, SNR (dB), Threads: as in the One-Bit Precoder.

file_format: 1
