id: onebit_air_server
label: Air Server
category: '[One-Bit Precoding]/Network'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '2'}
- {id: num_antennas, label: Antennas, dtype: int, default: '8'}
- {id: address, label: Listen On, dtype: string, default: '127.0.0.1:5560'}
- {id: key_file, label: Key File, dtype: file_open, default: ''}
- {id: oversampling, label: Oversampling, dtype: int, default: '4'}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: '0', hide: "${ 'part' if symbol_rate == 0 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ 2 <= oversampling <= 64 }
- ${ str(address).rpartition(':')[2].isdigit() }

inputs:
- {label: in, domain: stream, dtype: complex, multiplicity: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: onebit.air_server(${num_users}, ${num_antennas}, ${address}, ${key_file}, ${oversampling}, ${symbol_rate})

documentation: |-
  Sends each user's samples from the Simulated Radios to its Air Client in another process. The air waits for a slow terminal, but not for a stopped one.

  Inputs: a port for each user.
  Tags: none pass.

  Listen On: HOST:PORT. It is TCP, so it may be that of the Feedback Source.
  Key File: only terminals with the same secret get samples. Only loopback needs none.
  Antennas and Oversampling: the station's. A terminal with others is refused.
  Symbol Rate: is told to the terminals, for their recordings.

  A Function Probe can read refused_terminals().

file_format: 1
