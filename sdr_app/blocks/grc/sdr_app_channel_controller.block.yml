id: sdr_app_channel_controller
label: Channel Controller
category: '[sdr-app]'
flags: [python]

parameters:
- id: policy
  label: Policy
  dtype: string
  default: ''
- id: correlation
  label: Correlation
  dtype: enum
  default: None
  options: [None, "'positive'", "'negative'", "'auto'"]
  option_labels: [As scenario, Positive, Negative, Learn it]
- id: frequencies_hz
  label: Frequencies (Hz)
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if len(frequencies_hz) else 'part' }

inputs:
- domain: message
  id: decisions

outputs:
- domain: message
  id: tune
- domain: message
  id: log
  optional: true

asserts:
- ${ len(set(frequencies_hz)) == len(frequencies_hz) }

templates:
  imports: import sdr_app.blocks
  make: sdr_app.blocks.ChannelController(${policy}, ${correlation}, ${frequencies_hz})

documentation: |-
  Runs a channel selection policy. Each decision that arrives ends a slot. The block then sends the tune command for the next slot, {freq: hertz}.

  Policy: round-robin, myopic, whittle, adaptive, random, fixed, ucb, thompson or module:Class. Leave it empty to use the scenario's policy, which is round robin by default.
  Frequencies: leave this empty with a Slot Source, whose scenario gives the channels. Fill it in only to drive a source of your own that tags each slot with its channel. A standard Soapy or UHD source does not mark which samples were taken after a retune, so it is reported as an error. Use a Slot Source with that radio instead.

  The log output passes the decisions on to the Run Logger.

file_format: 1
