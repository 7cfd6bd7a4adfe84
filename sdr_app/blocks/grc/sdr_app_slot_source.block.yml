id: sdr_app_slot_source
label: Slot Source
category: '[sdr-app]'
flags: [python, throttle]

parameters:
- id: scenario
  label: Scenario
  dtype: string
  default: default
- id: radio
  label: Radio
  dtype: string
  default: ''
- id: slots
  label: Slots
  dtype: int
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '-1'
- id: settings
  label: Other Settings
  dtype: raw
  default: '{}'
  hide: part

inputs:
- domain: message
  id: tune
- domain: message
  id: stop
  optional: true

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: truth
  optional: true

asserts:
- ${ slots >= 0 }
- ${ seed >= -1 }
- ${ isinstance(settings, dict) }

templates:
  imports: import sdr_app.blocks
  make: |-
    sdr_app.blocks.SlotSource(${scenario}, **(dict(
        radio=${radio} or None,
        slots=${slots} or None,
        seed=None if ${seed} < 0 else ${seed},
    ) | ${settings}))

documentation: |-
  Opens a radio, and outputs exactly one slot of samples for each tune command, {freq: hertz}. All of these samples are taken after the retune. The first sample of each slot is tagged with slot, channel and rx_freq. A lost slot is output as zeros, with a status tag. If there is a filter between this block and the Energy Detector, each slot's samples are repeated before and after the slot, as a guard. The flowgraph ends after the last slot.

  Scenario: a YAML file or a preset, as for `sdr-app run`.
  Radio: emulator, tcp://HOST:PORT, pluto:URI, rtl_tcp:HOST:PORT, soapy:driver=NAME or a recording's path. Leave it empty to use the scenario's radio.
  Slots: the number of slots to run. 0 uses the scenario's number.
  Seed: -1 uses the scenario's seed, or a random seed if the scenario has none.
  Other Settings: a dict of any scenario keys, such as {'snr_db': 3}.

  Connect the truth output to the Run Logger. Connect the Run Logger's stop output to this block's stop input.

file_format: 1
