id: onebit_feedback_source
label: Feedback Source
category: '[One-Bit Precoding]/Network'
flags: [python]

parameters:
- {id: address, label: Listen On, dtype: string, default: '127.0.0.1:5560'}
- {id: key_file, label: Key File, dtype: file_open, default: ''}

asserts:
- ${ str(address).rpartition(':')[2].isdigit() }

outputs:
- {id: data, domain: message, optional: true}
- {id: ip, domain: message, optional: true}
- {id: feedback, domain: message}

templates:
  imports: from gnuradio import onebit
  make: onebit.feedback_source(${address}, ${key_file})

documentation: |-
  Listens for the terminals' Feedback Sinks, and ignores whatever else arrives. Use it on a network in place of a ZeroMQ message source, which a few stray bytes can abort.

  Message port "feedback": for the Base Station's port of that name.
  Message ports "data" and "ip": the packets that come back, with the integer "user" in their metadata.
  Tags: none.

  Listen On: HOST:PORT. Only this host reaches 127.0.0.1, and 0.0.0.0 stands for all of its networks.
  Key File: only datagrams that were signed with the same secret count, each once. Without one, it listens only on loopback, and passes no IP.

  A Function Probe can read bad_datagrams() and dropped_packets().

file_format: 1
