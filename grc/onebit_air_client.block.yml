id: onebit_air_client
label: Air Client
category: '[One-Bit Precoding]/Network'
flags: [python, throttle]

parameters:
- {id: user, label: User, dtype: int, default: '0'}
- {id: num_antennas, label: Station's Antennas, dtype: int, default: '8'}
- {id: address, label: Station's Address, dtype: string, default: '127.0.0.1:5560'}
- {id: key_file, label: Key File, dtype: file_open, default: ''}
- {id: oversampling, label: Oversampling, dtype: int, default: '4'}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 0 <= user < 512 }
- ${ 2 <= oversampling <= 64 }
- ${ str(address).rpartition(':')[2].isdigit() }

outputs:
- {label: out, domain: stream, dtype: complex}

templates:
  imports: from gnuradio import onebit
  make: onebit.air_client(${user}, ${num_antennas}, ${address}, ${key_file}, ${oversampling})

documentation: |-
  Gives one user's samples from an Air Server, whenever one is there. A station with another key or other settings ends the flowgraph, with the reason.

  Output: samples for the User Terminal.
  Tags: none.

  Key File: the station's secret. Only loopback needs none.

file_format: 1
