id: onebit_sigmf_sink
label: SigMF Antenna Sink
category: '[One-Bit Precoding]/Recording'
flags: [python]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- {id: path, label: Recording, dtype: file_save, default: 'recording'}
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: '0'}
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0', hide: "${ 'part' if frequency == 0 else 'none' }"}
- {id: overwrite, label: Overwrite, dtype: bool, default: 'False'}

asserts:
- ${ 1 <= num_antennas <= 4096 }
- ${ len(path) > 0 }
- ${ sample_rate == 0 or sample_rate >= 1 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.sigmf_sink(${num_antennas}, ${path}, sample_rate=${sample_rate}, frequency=${frequency},
        overwrite=${overwrite})

documentation: |-
  Records antenna streams in SigMF, as interleaved channels of cf32_le.

  Input: a vector of one value per antenna.
  Tags: all are recorded. Channel matrices go to a second recording, whose name ends in "-channels".

  Recording: the name without its ending. %F and %T stand for the date and the time. After a kill or a full disk, what was written still replays.
  Overwrite: replaces a recording of that name when the first item comes. Otherwise that name is refused.
  Sample Rate, Frequency: are noted in the metadata, unless they are 0.

file_format: 1
