radio: emulator
record: false
channels: 3
slots: 200
seed: 1
policy: round-robin
sensed_channels: 1
samples: 128
sweep:
  cases: []
  vary:
    snr_db: 0,5,10
  runs: true
