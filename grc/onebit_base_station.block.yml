id: onebit_base_station
label: Base Station
category: '[One-Bit Precoding]/Closed Loop'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '2'}
- {id: num_antennas, label: Antennas, dtype: int, default: '8'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'qpsk'"
  options: ["'adaptive'", "'waveform'", "'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'", "'16qam'", "'64qam'", "'256qam'"]
  option_labels: [Adaptive, Waveform, BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK, 16-QAM, 64-QAM, 256-QAM]
- id: algorithm
  label: Algorithm
  dtype: raw
  default: "'amp'"
  options: ["'amp'", "'exhaustive'", "'fit'", "'nl1p'", "'zf'"]
  option_labels: [amp, exhaustive, fit, nl1p, zf]
  hide: ${ 'all' if str(modulation).lower() in ('adaptive', 'waveform') else 'none' }
- id: adaptive_algorithm
  label: Algorithm
  dtype: raw
  default: "'fit'"
  options: ["'fit'", "'amp'", "'nl1p'", "'zf'"]
  option_labels: [fit, amp, nl1p, zf]
  hide: ${ 'none' if str(modulation).lower() in ('adaptive', 'waveform') else 'all' }
- {id: options, label: Options, dtype: raw, default: '{}', hide: "${ 'part' if str(options) == '{}' else 'none' }"}
- {id: bare_signs, label: Bare Signs, dtype: bool, default: 'False', hide: "${ 'none' if bare_signs else 'part' }"}
- {id: oversampling, label: Oversampling, dtype: int, default: '4', hide: "${ 'all' if bare_signs else 'none' }"}
- {id: rolloff, label: Roll-off, dtype: real, default: '0.5', hide: "${ 'all' if bare_signs else 'part' if rolloff == 0.5 else 'none' }"}
- id: vector_output
  label: Output
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [One vector port, A port for each antenna]
  hide: ${ 'part' if vector_output == 'True' else 'none' }
- {id: key_file, label: Key File, dtype: file_open, default: '', hide: "${ 'none' if key_file else 'part' }"}
- {id: queue_bytes, label: Queue (bytes), dtype: int, default: '1500000', hide: "${ 'part' if queue_bytes == 1500000 else 'none' }"}
- {id: queue_length, label: Queue (packets), dtype: raw, default: 'None', hide: "${ 'part' if queue_length is None else 'none' }"}
- {id: max_wait, label: Max Wait (frames), dtype: raw, default: 'None', hide: "${ 'part' if max_wait is None else 'none' }"}
- {id: max_age, label: Max Age (frames), dtype: int, default: '40', hide: "${ 'part' if max_age == 40 else 'none' }"}
- {id: num_threads, label: Threads, dtype: int, default: '0', hide: "${ 'part' if num_threads == 0 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 512 }
- ${ not isinstance(modulation, str) or modulation.lower() in 'adaptive waveform bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam'.split() }
- ${ (adaptive_algorithm if str(modulation).lower() in ('adaptive', 'waveform') else algorithm) != 'exhaustive' or num_antennas <= 12 }
- ${ str(modulation).lower() != 'waveform' or num_users <= num_antennas }
- ${ 2 <= oversampling <= 64 }
- ${ 0.2 <= rolloff <= 0.8 }
- ${ queue_bytes >= 2048 }
- ${ queue_length is None or queue_length >= 1 }
- ${ max_wait is None or max_wait >= 1 }
- ${ max_age >= 2 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_users }', hide: "${ str(modulation).lower() != 'waveform' }"}
- {id: data, domain: message, optional: true, hide: "${ str(modulation).lower() == 'waveform' }"}
- {id: ip, domain: message, optional: true, hide: "${ str(modulation).lower() == 'waveform' }"}
- {id: feedback, domain: message}

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ num_antennas if vector_output == 'True' else 1 }
  multiplicity: ${ 1 if vector_output == 'True' else num_antennas }
- {id: soundings, domain: message, optional: true}
- {id: csi, domain: message, optional: true}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.base_station(${num_users}, ${num_antennas}, ${modulation},
        ${adaptive_algorithm} if str(${modulation}).lower() in ('adaptive', 'waveform') else ${algorithm},
        ${oversampling}, rolloff=${rolloff}, vector_output=${vector_output}, num_threads=${num_threads},
        key_file=${key_file}, queue_bytes=${queue_bytes}, queue_length=${queue_length},
        max_wait=${max_wait}, max_age=${max_age}, bare_signs=${bare_signs}, **${options})
  callbacks:
  - onebit.try_setting(self.${id}.set_algorithm, ${adaptive_algorithm} if str(${modulation}).lower() in ('adaptive', 'waveform') else ${algorithm}, **${options})

documentation: |-
  Sends each user's packets or waveform from an array with one-bit DACs, and learns the channels from the User Terminals' feedback.

  Input, with Waveform: vectors of a sample for each user, at any level. It takes up to 3 for every 4 symbols, and ends when they do.
  Message port "data": a PDU of 1 to 2048 bytes, with the integer "user" in its metadata.
  Message port "ip": the same for IP packets, which get an active queue and need a key.
  Message port "feedback": from every User Terminal, directly or from a Feedback Source. A user with no fresh feedback is idle.
  Message port "soundings": the feedback that it has accepted, for a Channel Logger.
  Message port "csi": each frame's estimate of the channel, for the One-Bit Precoder's port of that name.
  Output: the antennas' samples at a total power of 1, without a pause. A radio or the Simulated Radios set the pace.
  Tags: none.

  Modulation: Adaptive codes the packets, chooses each frame's users with their rates and powers, and sends again what was damaged. It needs no tuning. Waveform makes a cable to each User Terminal that has the same setting. Any other goes uncoded to every user in every frame, with a test pattern if there are no packets.
  Algorithm and Options: as for the One-Bit Precoder; any of its names can be typed. It can change while the flowgraph runs.
  Bare Signs: one vector of +-1+-j for each symbol, without pulses, for Pack Signs or a One-Bit DAC.
  Key File: the secret with which every packet is signed, for the terminals' Key File.
  Queue: the bytes, and unless None the packets, that can wait for each user; more are dropped and counted.
  Max Wait: a packet that has waited for more frames is dropped and counted. None is 60 for IP, and otherwise no limit.
  Max Age: an estimate is used for at most this many frames.

  A Function Probe can read status(), goodput(user), sinr_db(user), scheme(user), lost_packets(), dropped_packets(), served_users(), estimate_age(user), bad_packets(), bad_feedback(), and for a waveform late_frames(), lost_frames(user) and absent_frames(user).

file_format: 1
