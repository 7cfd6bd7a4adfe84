# A sweep that finds the sensing time with the highest throughput.
# For every sensing time, the threshold is set for a missed-detection rate of 5%. A longer sensing
# time then gives fewer false alarms, but leaves less of the slot for data.
channels: 8
p01: 0.2
p11: 0.8
snr_db: -13
pmd: 0.05
# Needed with --runs: the signals are too weak to separate from the noise without ground truth.
known_noise: true
slot_ms: 10
guard_ms: 0
sample_rate_hz: 4 MHz
slots: 4000
replicas: 200
sweep:
  vary:
    samples: 1000..16000 by 1000
