id: onebit_feedback_sink
label: Feedback Sink
category: '[One-Bit Precoding]/Closed Loop'
flags: [python]

parameters:
- {id: address, label: Station's Address, dtype: string, default: '127.0.0.1:5560'}
- {id: key_file, label: Key File, dtype: file_open, default: ''}

asserts:
- ${ str(address).rpartition(':')[2].isdigit() }

inputs:
- {id: feedback, domain: message}
- {id: data, domain: message, optional: true}

templates:
  imports: from gnuradio import onebit
  make: onebit.feedback_sink(${address}, ${key_file})

documentation: |-
  Sends a User Terminal's feedback to a Feedback Source, as plain UDP datagrams. Either may start first.

  Message port "feedback": from the User Terminal's port of that name.
  Message port "data": packets on their way back, each a PDU of bytes with the integer "user" in its metadata.
  Tags: none.

  Station's Address: HOST:PORT.
  Key File: the secret with which every datagram is signed. Make one with "head -c 32 /dev/urandom | base64 > FILE".

file_format: 1
