id: onebit_link_monitor
label: QT GUI Link Monitor
category: '[One-Bit Precoding]/Measuring'
flags: [python, need_qt_gui]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- id: modulation
  label: Modulation
  dtype: raw
  default: "'8psk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16psk'", "'32psk'", "'64psk'",
    "'16qam'", "'64qam'", "'256qam'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-PSK, 32-PSK, 64-PSK, 16-QAM, 64-QAM, 256-QAM]
- {id: seconds, label: Average over (s), dtype: real, default: '1', hide: "${ 'part' if seconds == 1 else 'none' }"}
- {id: shown_user, label: Shown User, dtype: raw, default: None, hide: "${ 'part' if shown_user is None else 'none' }"}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ not isinstance(modulation, str) or modulation.lower() in 'bpsk qpsk 8psk 16psk 32psk 64psk 16qam 64qam 256qam'.split() }
- ${ 0 <= seconds <= 3600 }
- ${ shown_user is None or 0 <= shown_user < num_users }

inputs:
- {label: sent, domain: stream, dtype: byte, vlen: '${ num_users }'}
- {label: received, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.link_monitor(${num_users}, ${modulation}, ${seconds}, ${shown_user})
    self._${id}_win = self.${id}.widget(self)
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - onebit.try_setting(self.${id}.set_shown_user, ${shown_user})

documentation: |-
  Shows the users' constellation, their recent bit error rate and the precoder's margin. Any block's fault, a setting that one has refused, or a disagreement between them shows in red.

  Inputs: the sent labels, and the channel's output. They must start together; if not, the log names the delay. The monitor makes the decisions itself.
  Tags: QAM is decided on the scale in the precoder's "qam_scale" tags, so send no pilots. The window says that the scale is told.

  Average over: the error rate covers this long a time.
  Shown User: the constellation and the error rate are this user's alone; None takes all. The window has a menu for it.

  The margin is the mean of about the last second. It is on the true channel if "channel" tags pass the precoder, as from a Channel Tagger, and otherwise on its estimate; the window says which.

file_format: 1
