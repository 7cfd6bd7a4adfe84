# A sweep: which sensing time gives the most throughput?
# At every length the threshold is set so that 5% of busy slots are missed. A longer look then
# means fewer false alarms, but leaves less of the slot for data.
channels: 8
p01: 0.2
p11: 0.8
snr_db: -13
pmd: 0.05
known_noise: true  # With --runs: no receiver could find its floor unaided under such weak signals.
slot_ms: 10
guard_ms: 0
sample_rate_hz: 4 MHz
slots: 4000
replicas: 200
sweep:
  vary:
    samples: 1000..16000 by 1000
