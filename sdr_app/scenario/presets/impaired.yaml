# OFDM primary users with Rayleigh fading. The receiver adds DC offset, coloured noise and clipping.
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
