id: onebit_ber_counter
label: BER Counter
category: '[One-Bit Precoding]/Measuring'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'8psk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'",
    "'16qam'", "'64qam'", "'256qam'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK, 16-QAM, 64-QAM, 256-QAM]
- {id: max_errors, label: Stop at Errors, dtype: int, default: '0', hide: "${ 'part' if max_errors == 0 else 'none' }"}
- {id: coherence, label: Coherence (items), dtype: int, default: '1', hide: "${ 'part' if coherence == 1 else 'none' }"}
- {id: delay, label: Delay (items), dtype: int, default: '0', hide: "${ 'none' if delay else 'part' }"}
- {id: window, label: Window (items), dtype: int, default: '0', hide: "${ 'part' if window == 0 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ not isinstance(modulation, str) or modulation.lower() in 'bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam'.split() }
- ${ max_errors >= 0 }
- ${ coherence >= 1 }
- ${ 0 <= window <= 1000000 }

inputs:
- {label: sent, domain: stream, dtype: byte, vlen: '${ num_users }'}
- {label: decided, domain: stream, dtype: byte, vlen: '${ num_users }'}

outputs:
- {label: ber, domain: stream, dtype: float, optional: true}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.ber_counter(${num_users}, ${modulation}, max_errors=${max_errors},
        coherence=${coherence}, window=${window}, delay=${delay})
  callbacks:
  - onebit.try_setting(self.${id}.set_max_errors, ${max_errors})

documentation: |-
  Counts bit and symbol errors, in total and for each user.

  Inputs: the sent and the decided labels, as vectors of one byte per user.
  Output (optional): the running bit error rate as a plain ratio, one value per item.
  Tags: none pass.

  Stop at Errors: ends the flowgraph at this many bit errors; 0 never does.
  Coherence: items that share a channel. Errors cluster there, which widens the confidence interval. With 1, it is that of the Channel Tagger or Estimator upstream.
  Delay: the decided labels come this many items after the sent ones. If it is wrong, the block logs the right value.
  Window: the running rate covers this many items; 0 covers all.

  A Function Probe or a Python Snippet can call status(), ber(), interval(), bits(), bit_errors(), ser(), user_ber() and reset().

file_format: 1
