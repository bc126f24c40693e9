id: onebit_frame_receiver
label: Frame Receiver
category: '[One-Bit Precoding]/Pilots and Frames'
flags: [python]

parameters:
- id: modulation
  label: Modulation
  dtype: raw
  default: "'8psk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK]
- {id: user, label: User, dtype: int, default: '0'}
- {id: payload_length, label: Payload (symbols), dtype: int, default: '1024'}
- {id: oversampling, label: Oversampling, dtype: int, default: '4'}
- {id: rolloff, label: Roll-off, dtype: real, default: '0.5', hide: "${ 'part' if rolloff == 0.5 else 'none' }"}
- {id: fill_lost, label: Fill Lost Frames, dtype: bool, default: 'True', hide: "${ 'part' if fill_lost else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ not 'For QAM use the block User Terminal' if str(modulation).lower() in ('16qam', '64qam', '256qam') else True }
- ${ not isinstance(modulation, str) or modulation.lower() in 'bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam'.split() }
- ${ 0 <= user < 512 }
- ${ 1 <= payload_length <= 32768 }
- ${ 2 <= oversampling <= 64 }
- ${ 0.2 <= rolloff <= 0.8 }

inputs:
- {label: in, domain: stream, dtype: complex}

outputs:
- {label: labels, domain: stream, dtype: byte}
- {label: symbols, domain: stream, dtype: complex, optional: true}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.frame_receiver(${modulation}, ${user}, payload_length=${payload_length},
        oversampling=${oversampling}, rolloff=${rolloff}, fill_lost=${fill_lost})

documentation: |-
  One user's receiver: it finds each frame, its carrier and its timing. A frame that was cut or blanked in part is lost.

  Input: samples at any level, Oversampling to a symbol, with a carrier offset of up to a quarter of the symbol rate.
  Outputs: the payload's labels, one byte each, and optionally its symbols.
  Tags: each payload starts with "frame", or with "frame_lost" if it is a blank in place of a lost one. The value is the frame's number. No other tags pass.

  User: the index, from 0, in the transmitter's vectors.
  Roll-off: as in the DAC's onebit.reconstruction_filter.
  Fill Lost Frames: keeps the stream aligned. Clear it if the transmitter starts at another time.

file_format: 1
