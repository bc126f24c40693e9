id: onebit_channel_estimator
label: Channel Estimator
category: '[One-Bit Precoding]/Pilots and Frames'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- id: method
  label: Method
  dtype: enum
  default: "'ls'"
  options: ["'ls'", "'lmmse'"]
  option_labels: [Least squares, LMMSE]
- {id: snr_db, label: Uplink SNR (dB), dtype: real, default: '15'}
- {id: pilot_length, label: Pilot Length, dtype: int, default: '0'}
- {id: coherence, label: Coherence (items), dtype: int, default: '10'}
- {id: calibration, label: Calibration, dtype: raw, default: 'None', hide: "${ 'part' if calibration is None else 'none' }"}
- {id: covariance, label: Covariance, dtype: raw, default: 'None', hide: "${ 'part' if covariance is None else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ pilot_length == 0 or pilot_length >= num_users }
- ${ coherence >= 0 }
- ${ calibration is None or len(calibration) == num_antennas }

inputs:
- {label: pilots, domain: stream, dtype: complex, vlen: '${ num_antennas }'}
- {label: symbols, domain: stream, dtype: complex, vlen: '${ num_users }', hide: '${ coherence == 0 }'}

outputs:
- {label: symbols, domain: stream, dtype: complex, vlen: '${ num_users }', hide: '${ coherence == 0 }'}
- {id: csi, domain: message, optional: true}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.channel_estimator(${num_users}, ${num_antennas}, method=${method}, snr_db=${snr_db},
        pilot_length=${pilot_length}, coherence=${coherence}, calibration=${calibration},
        covariance=${covariance})
  callbacks:
  - onebit.try_setting(self.${id}.set_snr_db, ${snr_db})
  - onebit.try_setting(self.${id}.set_calibration, ${calibration})

documentation: |-
  Estimates the downlink channel from the Pilot Source's pilots, as received on the uplink.

  Input "pilots": a vector of one received value per antenna.
  Input and output "symbols": the downlink's symbol vectors, unchanged. Absent if Coherence is 0.
  Tags: each estimate becomes a "csi" tag on the first of the next Coherence symbol vectors, and a "channel" tag on the pilots goes with it. "pilot_start" on the pilots restarts them. The symbols' other tags pass.
  Message port "csi": each estimate as a PDU of Users x Antennas entries, row by row.

  Uplink SNR (dB): 1 / noise variance, for LMMSE, which takes the channel to have unit mean power unless Covariance (Antennas x Antennas) says otherwise.
  Calibration: for each antenna, its complex downlink gain over its uplink gain.

file_format: 1
