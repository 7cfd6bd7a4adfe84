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
  Writes the run folder that `sdr-app run` writes, and finishes it when the graph stops.

  Folder: must be new or empty. Leave it blank for runs/DATE_TIME.

  Connect log from the Channel Controller and truth from the Slot Source. Connect stop to the Slot Source, so that a log which cannot be written ends the run.

file_format: 1
