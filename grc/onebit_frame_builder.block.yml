id: onebit_frame_builder
label: Frame Builder
category: '[One-Bit Precoding]/Pilots and Frames'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'8psk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK]
- {id: payload_length, label: Payload (symbols), dtype: int, default: '1024'}
- {id: tag_frames, label: Always Tag Frames, dtype: bool, default: 'False', hide: "${ 'part' if not tag_frames else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ not 'For QAM use the block Base Station' if str(modulation).lower() in ('16qam', '64qam', '256qam') else True }
- ${ not isinstance(modulation, str) or modulation.lower() in 'bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam'.split() }
- ${ 1 <= payload_length <= 32768 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_users }'}

outputs:
- {label: frames, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.frame_builder(${num_users}, ${modulation}, payload_length=${payload_length},
        tag_frames=${tag_frames})

documentation: |-
  Packs symbols into frames with a preamble, a frame number and pilots, all to be precoded like the payload. A lead-in of one frame's length comes first.

  Input and output: a vector of one PSK symbol per user.
  Tags: each moves to the start of its frame, and "tx_eob" to the end. If a precoder follows, or with Always Tag Frames, each frame gets "frame_start", which makes a "csi" message wait for it.

  Payload: symbols in a frame. The whole frame has onebit.frame_length(payload) symbols; let the channel change only at multiples of that.

file_format: 1
