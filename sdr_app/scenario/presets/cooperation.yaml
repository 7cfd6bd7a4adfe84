# Weak primary users under Rayleigh fading. A single sensor misses them a third of the time.
channels: 4
samples: 64
snr_db: -3
pfa: 0.05
known_noise: true
emulator:
  fading: true
