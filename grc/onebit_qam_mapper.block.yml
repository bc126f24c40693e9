id: onebit_qam_mapper
label: QAM Mapper
category: '[One-Bit Precoding]/Symbols'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'16qam'"
  options: ["'16qam'", "'64qam'", "'256qam'"]
  option_labels: [16-QAM, 64-QAM, 256-QAM]
- {id: pilots, label: Pilots, dtype: int, default: '0', hide: "${ 'part' if pilots == 0 else 'none' }"}
- {id: coherence, label: Coherence (items), dtype: int, default: '10', hide: "${ 'part' if coherence == 10 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ not isinstance(modulation, str) or modulation.lower().endswith(('16qam', '64qam', '256qam', 'psk')) }
- ${ 0 <= pilots < coherence }

inputs:
- {label: labels, domain: stream, dtype: byte, vlen: '${ num_users }'}

outputs:
- {label: symbols, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.qam_mapper(${num_users}, ${modulation}, pilots=${pilots}, coherence=${coherence})

documentation: |-
  Maps each user's label to a square QAM symbol of unit mean energy, with Gray labels on each axis.

  Input: a vector of one byte per user. Only the low log2(M) bits are read.
  Output: a vector of one symbol per user.
  Tags: all pass.

  Pilots: this many known vectors are put at the start of every Coherence output vectors, so that a QAM Decision can estimate the scale. Give the precoder the same Coherence.

file_format: 1
