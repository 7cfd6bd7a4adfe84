id: sdr_app_energy_detector
label: Energy Detector
category: '[sdr-app]'
flags: [python]

parameters:
- id: samples
  label: Samples
  dtype: int
  default: '0'
  hide: ${ 'none' if samples else 'part' }
- id: pfa
  label: False-Alarm Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if pfa else 'part' }
- id: pmd
  label: Miss Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if pmd else 'part' }
- id: weakest_snr_db
  label: Weakest SNR (dB)
  dtype: real
  default: '0'
  hide: ${ 'none' if pmd else 'all' }
- id: threshold_dbfs
  label: Fixed Threshold (dBFS)
  dtype: real
  default: '0'
  hide: ${ 'none' if threshold_dbfs else 'part' }
- id: calibration_slots
  label: Calibration Blocks
  dtype: int
  default: '0'
  hide: ${ 'none' if calibration_slots else 'part' }
- id: streams
  label: Stream Outputs
  dtype: int
  default: '0'
  options: ['0', '1', '3', '4']
  option_labels: [None, Idle, 'Idle, power, threshold', 'Idle, power, threshold, channel']
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- {label: idle, domain: stream, dtype: float, hide: '${ streams < 1 }'}
- {label: power, domain: stream, dtype: float, hide: '${ streams < 2 }'}
- {label: threshold, domain: stream, dtype: float, hide: '${ streams < 3 }'}
- {label: channel, domain: stream, dtype: float, hide: '${ streams < 4 }'}
- {id: decisions, domain: message, optional: true}

asserts:
- ${ samples == 0 or 4 <= samples <= 1048576 }
- ${ pfa == 0 or 1e-12 <= pfa <= 0.5 }
- ${ 0 <= pmd <= 0.5 }
- ${ threshold_dbfs == 0 or pfa == pmd == 0 }
- ${ calibration_slots == 0 or 50 <= calibration_slots <= 100000 }

templates:
  imports: import sdr_app.blocks
  make: |-
    sdr_app.blocks.EnergyDetector(
        ${samples} or None, ${pfa} or None, ${calibration_slots} or None,
        pmd=${pmd} or None, weakest_snr_db=${weakest_snr_db} if ${pmd} else None,
        threshold_dbfs=${threshold_dbfs} or None)

documentation: |-
  Decides whether each block of samples is idle or busy. It ignores a DC spike. It sets its threshold from the first blocks of the stream, which may be idle or busy.

  Leave a parameter at 0 to use the value from the Slot Source's scenario. Without a Slot Source, 0 means 1,024 samples, a false-alarm rate under 1% with a margin, and 2,000 calibration blocks. With a Slot Source, the number of calibration blocks always comes from the scenario.

  You can also set the threshold in three other ways: by a false-alarm rate, by a rate of missed detections (Miss Rate) at the weakest SNR that must be protected, or as a fixed level.

  Each decision is a dict with the keys slot, channel, rx_freq, status, idle, power_dbfs and threshold_dbfs. A decision is valid only if its status is ok. Each stream output gives one float for each decision.

file_format: 1
