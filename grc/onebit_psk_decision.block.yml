id: onebit_psk_decision
label: PSK Decision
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
- {label: in, domain: stream, dtype: complex, vlen: '${ num_users }'}

outputs:
- {label: labels, domain: stream, dtype: byte, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.psk_decision(${num_users}, ${modulation})

documentation: |-
  Decides each user's label from the phase of its received value. The amplitude does not matter.

  Input: a vector of one received value per user.
  Output: a vector of one byte per user.
  Tags: all pass.

  Modulation: as in the PSK Mapper.

file_format: 1
