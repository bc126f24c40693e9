id: onebit_onebit_dac
label: One-Bit DAC
category: '[One-Bit Precoding]/Precoding'
flags: [python]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- id: quantize
  label: Quantize
  dtype: raw
  default: 'True'
  options: ['True', 'False', "'auto'"]
  option_labels: ['Yes', 'No', As the precoder]
  hide: ${ 'part' if quantize is True else 'none' }
- id: phases
  label: Phases
  dtype: int
  default: '4'
  hide: ${ 'part' if phases == 4 else 'none' }
- id: bits
  label: Bits
  dtype: int
  default: '1'
  hide: ${ 'part' if bits == 1 else 'none' }
- {id: oversampling, label: Oversampling, dtype: int, default: '1', hide: "${ 'part' if oversampling == 1 else 'none' }"}
- {id: filter_taps, label: Filter Taps, dtype: raw, default: 'None', hide: "${ 'part' if filter_taps is None else 'none' }"}
- {id: gain_error_db, label: Gain Error (dB), dtype: raw, default: '0', hide: "${ 'part' if str(gain_error_db) == '0' else 'none' }", category: Impairments}
- {id: phase_error_deg, label: Phase Error (deg), dtype: raw, default: '0', hide: "${ 'part' if str(phase_error_deg) == '0' else 'none' }", category: Impairments}
- {id: iq_gain_db, label: I/Q Gain Error (dB), dtype: raw, default: '0', hide: "${ 'part' if str(iq_gain_db) == '0' else 'none' }", category: Impairments}
- {id: iq_phase_deg, label: I/Q Phase Error (deg), dtype: raw, default: '0', hide: "${ 'part' if str(iq_phase_deg) == '0' else 'none' }", category: Impairments}
- {id: seed, label: Seed, dtype: int, default: '0', hide: "${ 'part' if seed == 0 else 'none' }", category: Impairments}
- id: amplifier
  label: Amplifier
  dtype: raw
  default: None
  hide: ${ 'part' if amplifier is None else 'none' }
  category: Impairments

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_antennas <= 4096 }
- ${ 1 <= oversampling <= 64 }
- ${ phases in (4, 8, 16, 32, 64) }
- ${ 1 <= bits <= 8 }
- ${ bits == 1 or phases == 4 }
- ${ quantize in (True, False, 'auto') }
- ${ seed >= 0 }
- ${ amplifier is None or callable(amplifier) }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.onebit_dac(${num_antennas}, quantize=${quantize}, phases=${phases}, bits=${bits},
        oversampling=${oversampling}, filter_taps=${filter_taps},
        gain_error_db=${gain_error_db}, phase_error_deg=${phase_error_deg},
        iq_gain_db=${iq_gain_db}, iq_phase_deg=${iq_phase_deg}, seed=${seed},
        amplifier=${amplifier})

documentation: |-
  Simulates a pair of one-bit converters for each antenna.

  Input: a vector of one value per antenna.
  Output: its signs, scaled to a total power of 1. Zero (silence) stays zero.
  Tags: all pass. A "phases" or "dac_bits" tag from a precoder whose output this DAC cannot send ends the flowgraph with an error.

  Quantize: "No" makes an ideal DAC that only scales, as zf-unquantized needs. "As the precoder" sends whatever the precoder was made for, so a chooser can switch between the two.
  Phases: 4 is one bit; more keep the phase more finely, at a constant envelope. Give the precoder as many.
  Bits: 1 to 8 for each of I and Q, on evenly spaced levels. Give the precoder as many.
  Oversampling: each value is held for this many output samples.
  Filter Taps: a filter after the hold. onebit.reconstruction_filter(oversampling) gives root-raised-cosine pulses.
  Impairments: each is a standard deviation across the antennas, drawn once from Seed, or a list of each antenna's exact value.
  Amplifier: None, onebit.Rapp(backoff_db=6), or your own function of the values, whose mean |x|^2 is 2. It comes last.

file_format: 1
