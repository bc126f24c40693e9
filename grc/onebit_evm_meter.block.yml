id: onebit_evm_meter
label: EVM Meter
category: '[One-Bit Precoding]/Measuring'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: coherence, label: Coherence (items), dtype: int, default: '0'}
- {id: num_taps, label: Channel Taps, dtype: int, default: '1', hide: "${ 'part' if num_taps == 1 else 'none' }"}
- {id: bandwidth, label: Bandwidth (share), dtype: real, default: '1', hide: "${ 'part' if bandwidth == 1 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ coherence >= 0 }
- ${ 1 <= num_taps <= 1024 }
- ${ 1 / 256 <= bandwidth <= 1 }

inputs:
- {label: sent, domain: stream, dtype: complex, vlen: '${ num_users }'}
- {label: received, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.evm_meter(${num_users}, ${coherence}, ${num_taps}, ${bandwidth})

documentation: |-
  Measures how far the received waveforms are from the sent ones, once each user has fitted a real gain.

  Inputs: the precoder's input and the channel's output, as vectors of one value per user. They must start together.
  Tags: none are read.

  Coherence: the gain is fitted afresh to every so many items; give the Channel Tagger's. With 0 it holds throughout.
  Channel Taps, Bandwidth: the One-Bit Precoder's. Error then counts neither outside the band, nor just after a new channel.

  A Function Probe or a Python Snippet can call status(), evm(), sinr_db(), user_evm() and reset().

file_format: 1
