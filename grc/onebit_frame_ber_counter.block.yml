id: onebit_frame_ber_counter
label: Frame BER Counter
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
- {id: user, label: User, dtype: int, default: '0'}
- {id: payload_length, label: Payload (symbols), dtype: int, default: '1024'}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ not 'For QAM use the block User Terminal' if str(modulation).lower() in ('16qam', '64qam', '256qam') else True }
- ${ not isinstance(modulation, str) or modulation.lower() in 'bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam'.split() }
- ${ 0 <= user < num_users }
- ${ 1 <= payload_length <= 32768 }

inputs:
- {label: sent, domain: stream, dtype: byte, vlen: '${ num_users }'}
- {label: decided, domain: stream, dtype: byte}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.frame_ber_counter(${num_users}, ${modulation}, ${user},
        payload_length=${payload_length})

documentation: |-
  Counts one user's errors frame by frame. A lost frame is counted as lost, not in the BER, and does not spoil later ones.

  Inputs: the labels sent, a vector of one byte per user, and this user's labels from the Frame Receiver.
  Tags: "frame" and "frame_lost" on the decided labels align the two.

  A Function Probe or a Python Snippet can call ber(), interval(), bits(), bit_errors(), frames(), lost_frames() and reset().

file_format: 1
