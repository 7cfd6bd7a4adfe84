# A sweep of round robin's throughput against the number of channels, with the theoretical bounds.
slots: 5000
replicas: 200
sweep:
  cases:
    - {p01: 0.1, p11: 0.9}
    - {p01: 0.9, p11: 0.1}
  vary:
    channels: 1..12
