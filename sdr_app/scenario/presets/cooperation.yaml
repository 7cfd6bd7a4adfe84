# Weak primary users under Rayleigh fading, which one sensor misses a third of the time.
channels: 4
samples: 64
snr_db: -3
pfa: 0.05
known_noise: true
emulator:
  fading: true
