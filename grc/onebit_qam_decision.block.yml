id: onebit_qam_decision
label: QAM Decision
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
- {id: blind, label: Blind, dtype: bool, default: 'False', hide: "${ 'part' if not blind else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ not isinstance(modulation, str) or modulation.lower().endswith(('16qam', '64qam', '256qam', 'psk')) }
- ${ 0 <= pilots < coherence }
- ${ not (blind and pilots) }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_users }'}

outputs:
- {label: labels, domain: stream, dtype: byte, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.qam_decision(${num_users}, ${modulation}, pilots=${pilots}, coherence=${coherence},
        blind=${blind})

documentation: |-
  Decides each user's QAM label, on the constellation's scale.

  Input: a vector of one received value per user.
  Output: a vector of one byte per user.
  Tags: "qam_scale", from the precoder, is a c32vector with each user's scale of the real and the imaginary axis. It holds from its item on and is removed. Other tags pass. No real receiver is told its scale, so for a figure to publish choose Blind, with a Coherence of 100 here and in the Channel Tagger.

  Pilots: if not 0, the scale is estimated instead from the QAM Mapper's pilots, at the start of every Coherence vectors, and they are dropped.
  Blind: the scale is estimated for every Coherence vectors from their values alone. That takes at least 20 for 16-QAM, 50 for 64-QAM and 100 for 256-QAM. Scramble the data: a run of equal labels does not show the scale.

file_format: 1
