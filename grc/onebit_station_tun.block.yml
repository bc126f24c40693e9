id: onebit_station_tun
label: Station TUN
category: '[One-Bit Precoding]/Network'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '2'}
- {id: interface, label: Interface, dtype: string, default: onebit}
- {id: tun_network, label: Network, dtype: string, default: 10.73.0.0/22}

asserts:
- ${ 1 <= num_users <= 512 }
- ${ 1 <= len(interface) <= 15 }

inputs:
- {id: ip, domain: message}

outputs:
- {id: ip, domain: message}

templates:
  imports: from gnuradio import onebit
  make: onebit.station_tun(${num_users}, ${interface}, ${tun_network})

documentation: |-
  Carries IPv4 between the station's address and each user's own, through a TUN interface. Making that needs root, and both ends of the link need a key.

  Output "ip": for the Base Station.
  Input "ip": from the Feedback Source.
  Tags: none.

  Network: the station has its first address, and the users the next.

  A Function Probe can read dropped_packets(user), queued_packets(user) and bad_packets().

file_format: 1
