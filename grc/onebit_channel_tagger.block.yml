id: onebit_channel_tagger
label: Channel Tagger
category: '[One-Bit Precoding]/Channels'
flags: [python]

parameters:
- {id: num_users, label: Users, dtype: int, default: '16'}
- {id: num_antennas, label: Antennas, dtype: int, default: '128'}
- id: source
  label: Channels
  dtype: enum
  default: model
  options: [model, file]
  option_labels: [From a model, From a file]
  hide: ${ 'part' if source == 'model' else 'none' }
- id: model
  label: Model
  dtype: raw
  default: "'rayleigh'"
  options: ["'rayleigh'", "'rician'", "'correlated'", "'unequal'", "'doppler'"]
  option_labels: [Rayleigh, Rician, Correlated antennas, Unequal gains, Doppler]
  hide: ${ 'none' if source == 'model' else 'all' }
- id: channel_file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: variable
  label: Variable
  dtype: string
  default: ''
  hide: ${ 'all' if source != 'file' else 'part' if variable == '' else 'none' }
- id: axes
  label: Axes
  dtype: string
  default: ''
  hide: ${ 'all' if source != 'file' else 'part' if axes == '' else 'none' }
- id: scaling
  label: Scaling
  dtype: enum
  default: "'set'"
  options: ["'set'", "'user'", "'none'"]
  option_labels: [Whole set to unit power, Each user to unit power, None]
  hide: ${ 'all' if source != 'file' else 'part' if scaling == "'set'" else 'none' }
- id: max_bytes
  label: Memory Limit (bytes)
  dtype: int
  default: 2**31
  hide: ${ 'all' if source != 'file' else 'part' if max_bytes == 2**31 else 'none' }
- {id: coherence, label: Coherence (items), dtype: int, default: '10'}
- {id: csi_error, label: CSI Error, dtype: real, default: '0'}
- {id: num_taps, label: Channel Taps, dtype: int, default: '1', hide: "${ 'part' if num_taps == 1 else 'none' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: "${ 'part' if seed == 0 else 'none' }"}

asserts:
- ${ not hasattr(globals().get('onebit'), '_review') or onebit._review() }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ 1 <= coherence <= 2**62 }
- ${ 0 <= csi_error <= 1 }
- ${ 1 <= num_taps <= 4096 }
- ${ num_taps * num_users * num_antennas <= 2**25 }
- ${ seed >= 0 }
- ${ source == 'model' or len(channel_file) > 0 }

inputs:
- {label: in, domain: stream, dtype: complex, vlen: '${ num_users }'}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ num_users }'}

templates:
  imports: from gnuradio import onebit
  make: |-
    onebit.channel_tagger(${num_users}, ${num_antennas},
    % if source == 'file':
        model=onebit.ChannelSet(
            onebit.load_channels(${channel_file}, ${num_antennas}, ${num_users},
                ${variable} or None, ${axes} or None, ${max_bytes}, causal=True),
            ${scaling}, None if ${num_taps} == 1 else ${num_taps}),
    % else:
        model=${model},
    % endif
        coherence=${coherence}, csi_error=${csi_error}, seed=${seed}, num_taps=${num_taps})
  callbacks:
  - onebit.try_setting(self.${id}.set_csi_error, ${csi_error})
  # Companion would put "self." before a keyword that is a variable's name too, so keywords become text.
  - |-
    onebit.try_setting(self.${id}.set_model, <%
        import ast
        tree = ast.parse(str(model).strip() if source == 'model' else 'None')
        for node in ast.walk(tree):
            if isinstance(node, ast.keyword) and node.arg:
                node.value = ast.Dict([ast.Constant(node.arg)], [node.value])
                node.arg = None
    %>${ast.unparse(tree)})

documentation: |-
  Draws the fading channel and attaches it to the symbol stream, so that the precoder knows it before it acts.

  Input and output: a vector of one symbol per user, unchanged.
  Tags: every Coherence items it adds "channel" (the true matrix) and "csi" (the transmitter's estimate). Each is a c32vector of Users x Antennas entries, row by row. Other tags pass.

  Model: a name, an object such as onebit.Fading(rician_factor=10, correlation=0.5), or an array (draws, users, antennas) that is used in turn. It can change while the flowgraph runs.
  File: .npy, .npz, .mat, .h5, CSV or raw complex64. If it has more rows than Users, each block draws its users at random. Variable and Axes (such as antennas,users,draws) are needed where the file is ambiguous, and to name its taps, its subcarriers (lowest first) or its fft_bins (centre first).
  Channel Taps: for OFDM or a waveform, each tag holds this many matrices: the strongest of a file, or those of a model such as onebit.Fading(delay_profile_db=3). Paths between the samples, as in onebit.Fading(delays=[0, 0.4, 2.7], delay_profile_db=[0, -3, -9]), take 16 taps more than they span. Give a waveform a Coherence of many thousand.
  CSI Error: e from 0 to 1 in the estimate sqrt(1 - e) H + sqrt(e) Z. It can change while the flowgraph runs.

file_format: 1
