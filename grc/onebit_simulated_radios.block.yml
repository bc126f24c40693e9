id: onebit_simulated_radios
label: Simulated Radios
category: '[One-Bit Precoding]/Radios'
flags: [python, throttle]

parameters:
- {id: num_users, label: Users, dtype: int, default: '2'}
- {id: num_antennas, label: Antennas, dtype: int, default: '8'}
- {id: snr_db, label: SNR (dB), dtype: raw, default: '20'}
- id: model
  label: Model
  dtype: raw
  default: "'rayleigh'"
  options: ["'rayleigh'", "'rician'", "'correlated'", "'unequal'"]
  option_labels: [Rayleigh, Rician, Correlated antennas, Unequal gains]
  hide: ${ 'all' if channel_log else 'none' }
- {id: channel_log, label: Channel Log, dtype: file_open, default: '', hide: "${ 'none' if channel_log else 'part' }"}
- {id: oversampling, label: Oversampling, dtype: int, default: '4'}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: '250e3'}
- {id: doppler_hz, label: Doppler (Hz), dtype: raw, default: 'None', hide: "${ 'none' if doppler_hz else 'part' }"}
- {id: path_loss_db, label: Path Loss (dB), dtype: raw, default: '0', hide: "${ 'none' if path_loss_db else 'part' }"}
- {id: blocked, label: Blocked, dtype: raw, default: 'False', hide: "${ 'none' if blocked else 'part' }"}
- {id: settings, label: Settings, dtype: raw, default: '{}', hide: "${ 'none' if settings else 'part' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: "${ 'part' if seed == 0 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 128 }
- ${ 1 <= num_antennas <= 4096 }
- ${ 2 <= oversampling <= 64 }
- ${ symbol_rate >= 0 }
- ${ doppler_hz is None or isinstance(doppler_hz, (list, tuple)) or 0 <= doppler_hz <= (symbol_rate or 250e3) / 1000 }
- ${ isinstance(path_loss_db, (list, tuple)) or 0 <= path_loss_db <= 300 }
- ${ snr_db is None or -600 <= snr_db }
- ${ isinstance(settings, dict) }
- ${ seed >= 0 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_antennas }'}
- {id: feedback, domain: message, optional: true}

outputs:
- {label: user, domain: stream, dtype: complex, multiplicity: '${ num_users }'}
- {id: returned, domain: message, optional: true}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.simulated_radios(${num_users}, ${num_antennas}, ${snr_db},
        'rayleigh' if ${channel_log} else ${model}, ${oversampling}, ${seed},
        symbol_rate=${symbol_rate}, channel_log=${channel_log}, doppler_hz=${doppler_hz},
        path_loss_db=${path_loss_db}, blocked=${blocked}, **${settings})
  callbacks:
  - onebit.try_setting(self.${id}.set_snr_db, ${snr_db})
  - onebit.try_setting(self.${id}.set_doppler_hz, None, ${doppler_hz})
  - onebit.try_setting(self.${id}.set_path_loss_db, None, ${path_loss_db})
  - onebit.try_setting(self.${id}.set_blocked, None, ${blocked})

documentation: |-
  Stands for the transmitter's radios, the air, and a receiver for each user, with all their faults.

  Input: a Base Station's vectors. Outputs: each user's samples.
  Message ports: what enters "feedback" leaves "returned", late or not at all if Settings ask for that.
  Tags: none pass.

  Model: a name, a model object, or channels such as onebit.ChannelSet(onebit.load_channels('H.npy', 8, 2)). Seed picks one channel, and the faults.
  Channel Log: a Channel Logger's file, which is played in time in place of the model. An SNR of None is then the one that was measured.
  Symbol Rate: paces the flowgraph, so it needs no Throttle; 0 runs as fast as it can.
  Doppler: the largest shift of fading with many paths; 11 Hz is a walk at 2.45 GHz. None leaves it to the model.
  SNR, Doppler, Path Loss and Blocked follow their variables while it runs. The last three are one value for all users, or a list such as [0, shift_hz].
  Settings: a dict such as {'phase_noise_deg': 0.5, 'feedback_loss': 0.2}. The manual lists them with the closed loop's blocks.

file_format: 1
