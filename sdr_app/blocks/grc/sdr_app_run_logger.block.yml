id: sdr_app_run_logger
label: Run Logger
category: '[sdr-app]'
flags: [python]

parameters:
- id: out
  label: Folder
  dtype: string
  default: ''
- id: show
  label: Print Summary
  dtype: bool
  default: 'True'
  hide: part

inputs:
- domain: message
  id: log
- domain: message
  id: truth

outputs:
- domain: message
  id: stop

templates:
  imports: import sdr_app.blocks
  make: sdr_app.blocks.RunLogger(${out} or None, ${show})

documentation: |-
  Writes the same run folder as `sdr-app run`, and finishes it when the flowgraph stops.

  Folder: must be new or empty. Leave it blank for runs/DATE_TIME.

  Connect the log input to the Channel Controller, and the truth input to the Slot Source. Connect the stop output to the Slot Source, so that the run ends if the log cannot be written.

file_format: 1
