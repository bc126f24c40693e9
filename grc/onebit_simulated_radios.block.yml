id: onebit_simulated_radios
label: Simulated Radios
category: '[One-Bit Precoding]/Radios'
flags: [python, throttle]

parameters:
- {id: num_users, label: Users, dtype: int, default: '2'}
- {id: num_antennas, label: Antennas, dtype: int, default: '8'}
- {id: snr_db, label: SNR (dB), dtype: real, default: '20'}
- id: model
  label: Model
  dtype: raw
  default: "'rayleigh'"
  options: ["'rayleigh'", "'rician'", "'correlated'", "'unequal'"]
  option_labels: [Rayleigh, Rician, Correlated antennas, Unequal gains]
- {id: oversampling, label: Oversampling, dtype: int, default: '4'}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: '250e3'}
- {id: doppler_hz, label: Doppler (Hz), dtype: raw, default: 'None', hide: "${ 'none' if doppler_hz else 'part' }"}
- {id: settings, label: Settings, dtype: raw, default: '{}', hide: "${ 'none' if settings else 'part' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 128 }
- ${ 1 <= num_antennas <= 4096 }
- ${ 2 <= oversampling <= 64 }
- ${ symbol_rate >= 0 }
- ${ doppler_hz is None or 0 <= doppler_hz <= (symbol_rate or 250e3) / 1000 }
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
    onebit.simulated_radios(${num_users}, ${num_antennas}, ${snr_db}, ${model}, ${oversampling},
        ${seed}, symbol_rate=${symbol_rate}, doppler_hz=${doppler_hz}, **${settings})
  callbacks:
  - onebit.try_setting(self.${id}.set_snr_db, ${snr_db})

documentation: |-
  Stands for the transmitter's radios, the air, and a receiver for each user, with all their faults.

  Input: a Base Station's vectors. Outputs: each user's samples.
  Message ports: what enters "feedback" leaves "returned", late or not at all if Settings ask for that.
  Tags: none pass.

  Model: a name, a model object, or channels such as onebit.ChannelSet(onebit.load_channels('H.npy', 8, 2)). Seed picks one channel, and the faults.
  Symbol Rate: paces the flowgraph, so it needs no Throttle; 0 runs as fast as it can.
  Doppler: the largest shift of fading with many paths; 11 Hz is a walk at 2.45 GHz. None leaves it to the model.
  Settings: a dict such as {'phase_noise_deg': 0.5, 'feedback_loss': 0.2}. The manual lists them with the closed loop's blocks.

file_format: 1
