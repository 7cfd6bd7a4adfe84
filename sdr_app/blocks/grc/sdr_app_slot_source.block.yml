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
  Owns a radio. Each tune command, {freq: hertz}, is answered with exactly one slot of samples, all taken after the retune. The first is tagged with slot, channel and rx_freq. A lost slot is zeros, with a status tag. If there is a filter on the way to the Energy Detector, each slot is repeated on both sides as a guard. The graph ends after the last slot.

  Scenario: a YAML file or a preset, as for `sdr-app run`.
  Radio: emulator, tcp://HOST:PORT, pluto:URI, rtl_tcp:HOST:PORT, soapy:driver=NAME or a recording's path. Empty takes the scenario's.
  Slots: 0 takes the scenario's.
  Seed: -1 takes the scenario's, or draws one.
  Other Settings: any scenario keys, such as {'snr_db': 3}.

  Connect truth to the Run Logger, and its stop back to here.

file_format: 1
