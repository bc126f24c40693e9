id: onebit_radio_receiver
label: Radio Receiver
category: '[One-Bit Precoding]/Radios'
flags: [python, throttle]

parameters:
- {id: driver, label: Driver, dtype: enum, default: uhd, options: [uhd, soapy], option_labels: [UHD, SoapySDR]}
- {id: device, label: Device Arguments, dtype: string, default: ''}
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: frequency, label: Frequency (Hz), dtype: real, default: ''}
- {id: gain, label: Gain (dB), dtype: real, default: '20'}
- {id: connector, label: Connector, dtype: string, default: '', hide: "${ 'part' if connector == '' else 'none' }"}
- {id: lo_offset, label: LO Offset (Hz), dtype: real, default: '0', hide: "${ 'part' if lo_offset == 0 else 'none' }"}

asserts:
- ${ sample_rate >= 1 }

outputs:
- {label: out, domain: stream, dtype: complex}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.radio_receiver('${driver}', ${device}, ${sample_rate}, ${frequency}, ${gain},
        connector=${connector}, lo_offset=${lo_offset})
  callbacks:
  - onebit.try_setting(self.${id}.set_gain, ${gain})

documentation: |-
  Gives a User Terminal the samples of a USRP, or of any receiver that SoapySDR drives. A radio that cannot make the sample rate is resampled, and one that cannot make the frequency or the gain is refused. No hardware has run it.

  Output: samples at the Sample Rate.
  Tags: the driver's.

  Device Arguments: such as "type=b200" or "driver=rtlsdr".
  Gain: it can change while the flowgraph runs. The AGC is off, and so is a HackRF's RF amplifier.
  Connector: such as "RX2"; empty leaves the driver's choice.
  LO Offset: from the frequency to a USRP's local oscillator.

file_format: 1
