radio: emulator
record: false
channels: 4
slots: 200
replicas: 4
seed: 1
policy: round-robin
sensed_channels: 1
sweep:
  cases: []
  vary:
    policy: round-robin,partition
    users: 1,2
  runs: false
