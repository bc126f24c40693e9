id: onebit_usrp_feeder
label: USRP Feeder
category: '[One-Bit Precoding]/Radios'
flags: [python]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '8'}
- {id: radio, label: USRP Sink's ID, dtype: name, default: uhd_usrp_sink_0}
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: frequency, label: Frequency (Hz), dtype: real, default: ''}
- {id: amplitude, label: Amplitude, dtype: real, default: '0.5'}
- {id: lead, label: Lead (s), dtype: real, default: '0.02', hide: "${ 'part' if lead == 0.02 else 'none' }"}
- {id: lo_offset, label: LO Offset (Hz), dtype: real, default: '0', hide: "${ 'part' if lo_offset == 0 else 'none' }"}

asserts:
- ${ 1 <= num_antennas <= 4096 }
- ${ sample_rate >= 1 }
- ${ 0 <= amplitude <= 0.65 }
- ${ 0.001 <= lead <= 10 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_antennas }'}
- {id: async_msgs, domain: message}

outputs:
- {label: out, domain: stream, dtype: complex, multiplicity: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.usrp_feeder(${num_antennas}, lambda: self.${radio}, ${sample_rate}, ${frequency},
        amplitude=${amplitude}, lead=${lead}, lo_offset=${lo_offset})

documentation: |-
  Keeps a multi-channel USRP Sink sending a Base Station's vectors on time. It checks the sample rate and that all boards share one clock and one time, tunes all channels at one instant, starts a timed burst, and starts another after an underflow. The USRP Array holds both blocks. No hardware has run it.

  Input: vectors at a total power of 1. Outputs: a port for each of the sink's channels.
  Message port "async_msgs": connect the sink's port of that name.
  Tags: "tx_sob", "tx_time" and "tx_eob", on port 0. None pass.

  Frequency: one that you may transmit on. It has no default.
  Amplitude: of I and of Q before pulse shaping, where 1 is full scale. It is lowered, with a warning, if the pulses would clip.
  Lead: how far it runs ahead of the air. More survives longer stalls, but ages the channel estimates.
  LO Offset: from the frequency to the local oscillator, whose leakage then lies outside the signal. Set it here, since this block retunes the sink.

file_format: 1
