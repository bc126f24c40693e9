id: onebit_feedback_sink
label: Feedback Sink
category: '[One-Bit Precoding]/Network'
flags: [python]

parameters:
- {id: address, label: Station's Address, dtype: string, default: '127.0.0.1:5560'}
- {id: key_file, label: Key File, dtype: file_open, default: ''}

asserts:
- ${ str(address).rpartition(':')[2].isdigit() }

inputs:
- {id: data, domain: message, optional: true}
- {id: ip, domain: message, optional: true}
- {id: feedback, domain: message}

templates:
  imports: from gnuradio import onebit
  make: onebit.feedback_sink(${address}, ${key_file})

documentation: |-
  Sends a User Terminal's feedback to a Feedback Source, as plain UDP datagrams. Either may start first.

  Message port "feedback": from the User Terminal's port of that name.
  Message ports "data" and "ip": packets on their way back, each a PDU of bytes with the integer "user" in its metadata. Feedback goes before them.
  Tags: none.

  Station's Address: HOST:PORT.
  Key File: the secret with which every datagram is signed. Only loopback needs none. Make one with "gr-onebit key FILE".

  A Function Probe can read dropped_packets().

file_format: 1
