id: onebit_soft_decision
label: Soft Decision
category: '[One-Bit Precoding]/Symbols'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'8psk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'", "'16qam'", "'64qam'", "'256qam'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK, 16-QAM, 64-QAM, 256-QAM]
- {id: coherence, label: Coherence (items), dtype: int, default: '100'}
- {id: gain, label: Gain, dtype: real, default: '1', hide: "${ 'part' if gain == 1 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ 8 <= coherence <= 65536 }
- ${ gain > 0 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_users }'}

outputs:
- {label: soft, domain: stream, dtype: float, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.soft_decision(${num_users}, ${modulation}, coherence=${coherence}, gain=${gain})

documentation: |-
  Gives soft bits for the FEC Extended Decoder: ln(P(1) / P(0)).

  Input: a vector of one received value per user, at any level.
  Output: a vector of one float per user, for each bit of a label, the most significant first. Vector to Streams gives each user's stream.
  Tags: none pass.

  Coherence: each user's gain and noise are estimated from every so many values. With QAM the channel must hold that long.
  Gain: multiplies the output. Give 0.25 for the CC decoder, which clips at 2.7.

file_format: 1
