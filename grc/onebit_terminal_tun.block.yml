id: onebit_terminal_tun
label: Terminal TUN
category: '[One-Bit Precoding]/Network'
flags: [python]

parameters:
- {id: user, label: User, dtype: int, default: '0'}
- {id: interface, label: Interface, dtype: string, default: onebit}
- {id: tun_network, label: Network, dtype: string, default: 10.73.0.0/22}

asserts:
- ${ 0 <= user < 512 }
- ${ 1 <= len(interface) <= 15 }

inputs:
- {id: ip, domain: message}

outputs:
- {id: ip, domain: message}

templates:
  imports: from gnuradio import onebit
  make: onebit.terminal_tun(${user}, ${interface}, ${tun_network})

documentation: |-
  Carries IPv4 between one user's address and the station's, through a TUN interface. Making that needs root, and both ends of the link need a key.

  Input "ip": from the User Terminal.
  Output "ip": for the Feedback Sink.
  Tags: none.

  Network: the station's.

  A Function Probe can read dropped_packets() and bad_packets().

file_format: 1
