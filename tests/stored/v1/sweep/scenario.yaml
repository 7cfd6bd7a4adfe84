radio: emulator
record: false
slots: 400
replicas: 4
seed: 1
policy: round-robin
sensed_channels: 1
sweep:
  cases: []
  vary:
    policy: round-robin,whittle
    channels: 2,3
