id: onebit_udp_entrance
label: UDP Entrance
category: '[One-Bit Precoding]/Network'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '2'}
- {id: address, label: Listen On, dtype: string, default: '52000'}

asserts:
- ${ 1 <= num_users <= 512 }
- ${ str(address).rpartition(':')[2].isdigit() }

inputs:
- {id: data, domain: message, optional: true}

outputs:
- {id: data, domain: message}

templates:
  imports: from gnuradio import onebit
  make: onebit.udp_entrance(${num_users}, ${address})

documentation: |-
  Takes each user's datagrams on a UDP port, and gives each answer to the program that asked.

  Output "data": for the Base Station, with the "user" and the sender's "flow" in the metadata.
  Input "data": the answers, from the Feedback Source.
  Tags: none.

  Listen On: user 0's port, or HOST:PORT; user k's is k higher. Without a host, only this one can reach them.

  A Function Probe can read dropped_packets(user), queued_packets(user) and bad_packets().

file_format: 1
