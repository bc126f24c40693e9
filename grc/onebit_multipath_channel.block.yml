id: onebit_multipath_channel
label: Multipath Channel
category: '[One-Bit Precoding]/Channels'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- {id: num_taps, label: Channel Taps, dtype: int, default: '4'}
- {id: snr_db, label: SNR (dB), dtype: real, default: '15'}
- {id: seed, label: Seed, dtype: int, default: '0', hide: "${ 'part' if seed == 0 else 'none' }"}

asserts:
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ 1 <= num_taps <= 4096 }
- ${ num_taps * num_users * num_antennas <= 2**25 }
- ${ seed >= 0 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.multipath_channel(${num_users}, ${num_antennas}, ${num_taps}, ${snr_db},
        seed=${seed})
  callbacks:
  - onebit.try_setting(self.${id}.set_snr_db, ${snr_db})

documentation: |-
  Applies a channel with echoes, one sample apart, and adds white Gaussian noise.

  Input: a vector of one value per antenna.
  Output: a vector of one received value per user.
  Tags: "channel" holds Channel Taps matrices of Users x Antennas entries, tap by tap and row by row. It holds from its item on and is removed. Other tags pass.

  SNR (dB): 1 / noise variance. It can change while the flowgraph runs.

file_format: 1
