id: onebit_sign_packer
label: Pack Signs
category: '[One-Bit Precoding]/Precoding'
flags: [python]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- id: bitorder
  label: Bit Order
  dtype: string
  default: little
  options: [little, big]
  option_labels: [Lowest bit first, Highest bit first]

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_antennas <= 4096 }
- ${ bitorder in ('little', 'big') }

inputs:
- {label: signs, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

outputs:
- {label: bits, domain: stream, dtype: byte, vlen: '${ (num_antennas + 3) // 4 }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.sign_packer(${num_antennas}, ${bitorder})

documentation: |-
  Packs the antennas' signs into bits, for one-bit hardware.

  Input: a vector of one value per antenna, from the One-Bit Precoder or a Base Station with Bare Signs.
  Output: a vector of ceil(Antennas / 4) bytes. The bits are I and then Q of antenna 0, then of antenna 1 and so on: 1 for a positive value, and zeros to fill up. Silence becomes negative.
  Tags: all pass. A precoder's tag for more phases or bits ends the flowgraph.

  Bit Order: which end of each byte is filled first.

file_format: 1
