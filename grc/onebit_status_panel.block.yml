id: onebit_status_panel
label: QT GUI Status
category: '[One-Bit Precoding]/Measuring'
flags: [python, need_qt_gui]

parameters:
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.status_panel(self)
    ${gui_hint() % ('self.%s' % id)}

documentation: |-
  Shows the status of each Base Station, User Terminal, BER Counter and EVM Meter in this flowgraph. Any block's fault, or a setting that one has refused, shows in red.

  It has no ports, and needs no wiring.

file_format: 1
