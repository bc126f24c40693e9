id: onebit_array_spectrum
label: QT GUI Array Spectrum
category: '[One-Bit Precoding]/Measuring'
flags: [python, need_qt_gui]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '64'}
- {id: bandwidth, label: Bandwidth (share), dtype: real, default: '1'}
- {id: labels, label: Labels, dtype: raw, default: "['The array']", hide: "${ 'part' if str(labels) == \"['The array']\" else 'none' }"}
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: '0', hide: "${ 'part' if sample_rate == 0 else 'none' }"}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_antennas <= 4096 }
- ${ 1 / 256 <= bandwidth <= 1 }
- ${ isinstance(labels, str) or 1 <= len(labels) <= 4 }
- ${ sample_rate >= 0 }

inputs:
- label: antennas
  domain: stream
  dtype: complex
  vlen: ${ num_antennas }
  multiplicity: ${ len(labels) if isinstance(labels, (list, tuple)) and labels else 1 }

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.array_spectrum(${num_antennas}, ${bandwidth}, ${labels}, ${sample_rate})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows the spectrum of the power that all antennas radiate together, and its adjacent channel leakage ratio.

  Inputs: a vector of one value per antenna, from a DAC. They need not keep in step.
  Tags: none are read.

  Bandwidth: the signals' share of the sample rate. The ACLR needs 0.31 or less.
  Labels: a name for each input, such as ['Shaped', 'Plain'], and at most four.
  Sample Rate: for the axis. 0 shows shares of it.

file_format: 1
