id: onebit_usrp_array
label: USRP Array
category: '[One-Bit Precoding]/Radios'
flags: [python, throttle]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '8'}
- {id: device, label: Device Address, dtype: string, default: ''}
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: frequency, label: Frequency (Hz), dtype: real, default: ''}
- {id: gain, label: Gain (dB), dtype: real, default: '0'}
- id: clock
  label: Clock and PPS
  dtype: string
  default: auto
  options: [auto, internal, external, gpsdo]
  option_labels: [External for several boards, Internal, External, GPSDO]
  hide: ${ 'part' if clock == 'auto' else 'none' }
- {id: connector, label: Connector, dtype: string, default: '', hide: "${ 'part' if connector == '' else 'none' }"}
- {id: lo_offset, label: LO Offset (Hz), dtype: real, default: '0', hide: "${ 'part' if lo_offset == 0 else 'none' }"}
- {id: amplitude, label: Amplitude, dtype: real, default: '0.5', hide: "${ 'part' if amplitude == 0.5 else 'none' }"}
- {id: lead, label: Lead (s), dtype: real, default: '0.02'}

asserts:
- ${ 1 <= num_antennas <= 4096 }
- ${ sample_rate >= 1 }
- ${ 0 <= amplitude <= 0.65 }
- ${ 0.001 <= lead <= 10 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.usrp_array(${num_antennas}, ${device}, ${sample_rate}, ${frequency}, ${gain},
        clock=${clock}, connector=${connector}, lo_offset=${lo_offset}, amplitude=${amplitude},
        lead=${lead})
  callbacks:
  - onebit.try_setting(self.${id}.set_gain, ${gain})

documentation: |-
  Transmits a Base Station's vectors from the first channels of any number of USRP boards. It is a USRP Feeder and a USRP Sink, whose boards it puts on one clock and one time. No hardware has run it.

  Input: vectors at a total power of 1.
  Tags: none.

  Device Address: such as "type=b200", or "addr0=...,addr1=..." for several boards.
  Frequency: one that you may transmit on. It has no default.
  Gain: of every channel. It can change while the flowgraph runs.
  Connector: such as "TX/RX"; empty leaves the driver's choice.
  LO Offset, Amplitude and Lead: as for the USRP Feeder.

  A Function Probe can read restarts(), the number of underflows.

file_format: 1
