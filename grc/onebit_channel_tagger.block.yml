id: onebit_channel_tagger
label: Channel Tagger
category: '[One-Bit Precoding]'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- id: model
  label: Model
  dtype: raw
  default: "'rayleigh'"
  options: ["'rayleigh'"]
  option_labels: [Rayleigh]
- {id: coherence, label: Coherence (items), dtype: int, default: '10'}
- {id: csi_error, label: CSI Error, dtype: real, default: '0'}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}

asserts:
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ coherence >= 1 }
- ${ 0 <= csi_error <= 1 }
- ${ seed >= 0 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_users }'}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.channel_tagger(${num_users}, ${num_antennas}, model=${model},
        coherence=${coherence}, csi_error=${csi_error}, seed=${seed})
  callbacks:
  - set_csi_error(${csi_error})

documentation: |-
  Draws the fading channel and attaches it to the symbol stream, so that the precoder knows it before it acts.

  Input and output: a vector of one symbol per user, unchanged.
  Tags: every Coherence items it adds "channel" (the true matrix) and "csi" (the transmitter's estimate). Each is a c32vector of Users x Antennas entries, row by row. Other tags pass.

  Model: a name, an onebit.ChannelModel, or an array (draws, users, antennas) that is used in turn.
  CSI Error: e from 0 to 1 in the estimate sqrt(1 - e) H + sqrt(e) Z. It can change while the flowgraph runs.

file_format: 1
