id: onebit_pilot_source
label: Pilot Source
category: '[One-Bit Precoding]/Pilots and Frames'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: pilot_length, label: Pilot Length, dtype: int, default: '0'}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ pilot_length == 0 or pilot_length >= num_users }

outputs:
- {label: pilots, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.pilot_source(${num_users}, pilot_length=${pilot_length})

documentation: |-
  Repeats the users' orthogonal uplink pilots: columns of a DFT matrix, of modulus 1.

  Output: a vector of one pilot symbol per user.
  Tags: "pilot_start" on the first item of each repetition.

  Pilot Length: symbols in a repetition, at least Users; 0 stands for Users.

file_format: 1
