id: onebit_uplink_channel
label: Uplink Channel
category: '[One-Bit Precoding]/Pilots and Frames'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- {id: snr_db, label: SNR (dB), dtype: real, default: '15'}
- {id: calibration, label: Calibration, dtype: raw, default: 'None', hide: "${ 'part' if calibration is None else 'none' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: "${ 'part' if seed == 0 else 'none' }"}

asserts:
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ calibration is None or len(calibration) == num_antennas }
- ${ seed >= 0 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_users }'}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.uplink_channel(${num_users}, ${num_antennas}, ${snr_db}, calibration=${calibration},
        seed=${seed})
  callbacks:
  - onebit.try_setting(self.${id}.set_snr_db, ${snr_db})

documentation: |-
  Simulates the uplink of a time-division system: the transpose of the downlink channel, with noise.

  Input: a vector of one symbol per user.
  Output: a vector of one received value per antenna.
  Tags: "channel" is the downlink matrix, as for the Fading Channel; it passes on. "csi" is removed. Other tags pass.

  SNR (dB): 1 / noise variance at each antenna. It can change while the flowgraph runs.
  Calibration: for each antenna, its complex downlink gain over its uplink gain; None for perfect reciprocity.

file_format: 1
