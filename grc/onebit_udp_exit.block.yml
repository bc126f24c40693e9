id: onebit_udp_exit
label: UDP Exit
category: '[One-Bit Precoding]/Network'
flags: [python]

parameters:
- {id: user, label: User, dtype: int, default: '0'}
- {id: address, label: Send To, dtype: string, default: '52100'}

asserts:
- ${ 0 <= user < 512 }
- ${ str(address).rpartition(':')[2].isdigit() }

inputs:
- {id: data, domain: message}

outputs:
- {id: data, domain: message, optional: true}

templates:
  imports: from gnuradio import onebit
  make: onebit.udp_exit(${user}, ${address})

documentation: |-
  Sends one user's datagrams on to a program, and gives out its answers. It hears nobody else. Each sender's datagrams leave from a port of their own, so that an answer finds the program that asked.

  Input "data": from the User Terminal.
  Output "data": the answers, for the Feedback Sink.
  Tags: none.

  Send To: a port on this host, or HOST:PORT.

  A Function Probe can read dropped_packets().

file_format: 1
