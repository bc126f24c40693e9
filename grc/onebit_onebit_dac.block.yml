id: onebit_onebit_dac
label: One-Bit DAC
category: '[One-Bit Precoding]'
flags: [python]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- {id: quantize, label: Quantize, dtype: bool, default: 'True', hide: part}

asserts:
- ${ 1 <= num_antennas <= 4096 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.onebit_dac(${num_antennas}, quantize=${quantize})

documentation: |-
  Simulates a pair of one-bit converters for each antenna.

  Input: a vector of one value per antenna.
  Output: its signs, scaled to a total power of 1. Zero (silence) stays zero.
  Tags: all pass. A "phases" tag from a precoder whose output this DAC cannot send ends the flowgraph with an error.

  Quantize: False makes an ideal DAC that only scales, as zf-unquantized needs.

file_format: 1
