id: onebit_sign_unpacker
label: Unpack Signs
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
- {label: bits, domain: stream, dtype: byte, vlen: '${ (num_antennas + 3) // 4 }'}

outputs:
- {label: signs, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.sign_unpacker(${num_antennas}, ${bitorder})

documentation: |-
  Turns the bytes of Pack Signs back into the antennas' values.

  Input: a vector of ceil(Antennas / 4) bytes.
  Output: a vector of one value +-1+-j per antenna. A One-Bit DAC brings it to unit power.
  Tags: all pass.

  Bit Order: the same as in Pack Signs.

file_format: 1
