# OFDM primary users through Rayleigh fading, into a receiver with a real one's faults.
channels: 8
p01: 0.2
p11: 0.8
snr_db: 15
emulator:
  waveform: ofdm
  fading: true
  dc_spike_db: 20
  noise_correlation: 0.8
  clipping: true
