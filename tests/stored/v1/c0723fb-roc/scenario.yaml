radio: emulator
record: false
channels: 1
seed: 1
policy: round-robin
sensed_channels: 1
samples: 64
snr_db: -4.0
