id: onebit_fading_channel
label: Fading Channel
category: '[One-Bit Precoding]/Channels'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- {id: snr_db, label: SNR (dB), dtype: real, default: '15'}
- {id: oversampling, label: Oversampling, dtype: int, default: '1', hide: "${ 'part' if oversampling == 1 else 'none' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: "${ 'part' if seed == 0 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ 1 <= oversampling <= 64 }
- ${ seed >= 0 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.fading_channel(${num_users}, ${num_antennas}, ${snr_db}, seed=${seed},
        oversampling=${oversampling})
  callbacks:
  - onebit.try_setting(self.${id}.set_snr_db, ${snr_db})

documentation: |-
  Applies the channel and adds white Gaussian noise: y = H x + n.

  Input: a vector of one value per antenna.
  Output: a vector of one received value per user.
  Tags: "channel" is H, a c32vector or c64vector of Users x Antennas entries, row by row. It holds from its item on and is removed. Before the first, users receive noise alone. Other tags pass.

  SNR (dB): 1 / noise variance. It can change while the flowgraph runs.
  Oversampling: the DAC's. The SNR is then that after a matched filter.

file_format: 1
