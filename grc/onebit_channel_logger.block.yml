id: onebit_channel_logger
label: Channel Logger
category: '[One-Bit Precoding]/Recording'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '2'}
- {id: num_antennas, label: Antennas, dtype: int, default: '8'}
- {id: path, label: File, dtype: file_save, default: 'channels-%F-%T.h5'}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: '0', hide: "${ 'part' if symbol_rate == 0 else 'none' }"}
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0', hide: "${ 'part' if frequency == 0 else 'none' }"}

asserts:
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 512 }
- ${ len(path) > 0 }

inputs:
- {id: soundings, domain: message}

templates:
  imports: from gnuradio import onebit
  make: onebit.channel_logger(${num_users}, ${num_antennas}, ${path}, ${symbol_rate}, ${frequency})

documentation: |-
  Writes the channels that a Base Station learns to an HDF5 file, each with its time and SNR. The Channel Tagger, load_channels and sweeps read it, also while it grows and after a kill.

  Message port "soundings": from the Base Station's port of that name.
  Tags: none.

  File: it must not exist. %F and %T stand for the date and the time.
  Symbol Rate and Frequency: are noted in the file, unless they are 0.

  A Function Probe can read soundings() and path().

file_format: 1
