id: onebit_label_source
label: Random Labels
category: '[One-Bit Precoding]/Symbols'
flags: [python, throttle]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'8psk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'",
    "'16qam'", "'64qam'", "'256qam'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK, 16-QAM, 64-QAM, 256-QAM]
- {id: vectors, label: Stop after (vectors), dtype: int, default: '0', hide: "${ 'none' if vectors else 'part' }"}
- {id: rate, label: Rate (vectors/s), dtype: real, default: '6000', hide: "${ 'none' if rate else 'part' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: "${ 'part' if seed == 0 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ not isinstance(modulation, str) or modulation.lower() in 'bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam'.split() }
- ${ vectors >= 0 }
- ${ rate >= 0 }
- ${ seed >= 0 }

outputs:
- {label: labels, domain: stream, dtype: byte, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.label_source(${num_users}, ${modulation}, ${vectors}, ${rate}, ${seed})

documentation: |-
  Makes random data for every user. A label is the bits of one symbol, as a number.

  Output: a vector of one byte per user, for a PSK Mapper or a QAM Mapper, and for the input "sent" of a Link Monitor or a BER Counter.
  Tags: none.

  Stop after: ends the flowgraph after so many vectors; 0 never does.
  Rate: paces the flowgraph, so it needs no Throttle; 0 runs as fast as it can.

file_format: 1
