id: onebit_ofdm_receiver
label: OFDM Receivers
category: '[One-Bit Precoding]/Symbols'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: subcarriers, label: Subcarriers, dtype: int, default: '32'}
- {id: cyclic_prefix, label: Cyclic Prefix (samples), dtype: int, default: '3'}
- {id: used, label: Used Subcarriers, dtype: raw, default: 'None', hide: "${ 'part' if used is None else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= subcarriers <= 4096 }
- ${ 0 <= cyclic_prefix <= subcarriers }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_users }'}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.ofdm_receiver(${num_users}, ${subcarriers}, ${cyclic_prefix}, used=${used})

documentation: |-
  Drops the cyclic prefix and takes each user's FFT. It needs no equaliser, and does not synchronise: the stream must start with an OFDM symbol.

  Input: a vector of one value per user, for each time sample.
  Output: a vector of one value per user, for each used subcarrier.
  Tags: only "qam_scale" passes.

file_format: 1
