id: onebit_psk_mapper
label: PSK Mapper
category: '[One-Bit Precoding]/Symbols'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'8psk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK]

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ not isinstance(modulation, str) or modulation.lower() in 'bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam'.split() }

inputs:
- {label: labels, domain: stream, dtype: byte, vlen: '${ num_users }'}

outputs:
- {label: symbols, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.psk_mapper(${num_users}, ${modulation})

documentation: |-
  Maps each user's label to a PSK symbol of modulus 1.

  Input: a vector of one byte per user. Only the low log2(M) bits are read.
  Output: a vector of one symbol per user.
  Tags: all pass.

  Modulation: a name, or a GNU Radio PSK constellation object. By name, point m is exp(2 pi j m / M) and has the Gray label m XOR (m >> 1).

file_format: 1
