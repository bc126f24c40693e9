id: onebit_room_map
label: QT GUI Room Map
category: '[One-Bit Precoding]/Measuring'
flags: [python, need_qt_gui]

parameters:
- {id: num_antennas, label: Antennas, dtype: int, default: '64'}
- {id: room, label: Room, dtype: raw, default: room}
- {id: bandwidth, label: Bandwidth (share), dtype: real, default: '1', hide: "${ 'part' if bandwidth == 1 else 'none' }"}
- {id: nulls, label: Nulls, dtype: raw, default: '[]', hide: "${ 'part' if str(nulls) == '[]' else 'none' }"}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_antennas <= 128 }
- ${ 1 / 256 <= bandwidth <= 1 }

inputs:
- {label: antennas, domain: stream, dtype: complex, vlen: '${ num_antennas }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.room_map(${num_antennas}, ${room}, ${bandwidth}, ${nulls})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Maps the power that arrives at each place in a room. Drag a user, and its channel follows.

  Input: a vector of one value per antenna, from the DAC.
  Tags: none are read.

  Room: a Variable such as onebit.Room([(0.2, 0.5), (0.7, 0.4)]), with each user's place as shares of the width and the depth. Give the Channel Tagger the same Variable as its Model.
  Bandwidth: only the power within this share of the sample rate counts.
  Nulls: the users that are sent zeros, such as [1]. They are marked, and the scale is set by the others.

file_format: 1
