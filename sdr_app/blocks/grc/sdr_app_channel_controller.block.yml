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
  Runs a policy. Each decision ends a slot, and is answered with the next slot's command, {freq: hertz}.

  Policy: round-robin, myopic, whittle, adaptive, random, fixed, ucb, thompson or module:Class. Empty takes the scenario's, or round robin.
  Frequencies: leave it empty with a Slot Source, whose scenario has the channels. Give them to drive a source of your own that tags each slot with its channel. A stock Soapy or UHD source cannot close the loop, and is reported as an error: use a Slot Source with that radio.

  The log output passes the decisions on to the Run Logger.

file_format: 1
