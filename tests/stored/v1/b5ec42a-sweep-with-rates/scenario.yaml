radio: emulator
record: false
channels: 2
p01: 0.2
rates:
- 1.0
- 3.0
slots: 200
replicas: 4
slot_ms: 10.0
seed: 1
policy: round-robin
sensed_channels: 1
detector: energy
sweep:
  cases: []
  vary:
    p11: 0.5,0.7,0.95
  runs: false
