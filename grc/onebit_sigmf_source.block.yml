id: onebit_sigmf_source
label: SigMF Antenna Source
category: '[One-Bit Precoding]/Recording'
flags: [python]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- {id: path, label: Recording, dtype: file_open, default: 'recording'}
- {id: repeat, label: Repeat, dtype: bool, default: 'False'}

asserts:
- ${ 1 <= num_antennas <= 4096 }
- ${ len(path) > 0 }

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.sigmf_source(${num_antennas}, ${path}, repeat=${repeat})

documentation: |-
  Replays a SigMF recording bit for bit, after checking its checksums. Other tools' recordings, .sigmf archives and collections play too. Integers are scaled to a full scale of 1, and a collection's recordings are the antennas, in its order.

  Output: a vector of one value per antenna.
  Tags: those that were recorded, on the same items.

file_format: 1
