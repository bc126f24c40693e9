id: onebit_sign_writer
label: Sign Writer
category: '[One-Bit Precoding]/Radios'
flags: [python, throttle]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '8'}
- {id: path, label: FIFO or Device, dtype: file_open, default: ''}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: '250e3'}
- {id: lead, label: Lead (s), dtype: real, default: '0.01'}
- id: bitorder
  label: Bit Order
  dtype: string
  default: little
  options: [little, big]
  option_labels: [Lowest bit first, Highest bit first]

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_antennas <= 4096 }
- ${ symbol_rate >= 0 }
- ${ 0.001 <= lead <= 10 }
- ${ bitorder in ('little', 'big') }

inputs:
- {label: signs, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.sign_writer(${num_antennas}, ${path}, ${symbol_rate}, ${lead}, ${bitorder})

documentation: |-
  Writes packed signs to a pipe, a FIFO or a character device, for one-bit hardware. None has been tried.

  Input: a vector of +-1+-j for each symbol, from a Base Station with Bare Signs. The bytes are those of Pack Signs.
  Tags: a precoder's tag for more phases or bits ends the flowgraph.

  Symbol Rate: paces the flowgraph, unless the reader keeps a pace of its own. 0 leaves the pace to the reader alone.
  Lead: how far it runs ahead of the clock, and of a pipe's reader. More outlasts a stall, but ages the estimates.

  It waits for a FIFO's reader, and fails when that has gone. A Function Probe can read underflows().

file_format: 1
