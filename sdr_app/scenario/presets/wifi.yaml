# Wi-Fi channels 1, 6 and 11.
frequencies_hz: [2412 MHz, 2437 MHz, 2462 MHz]
sample_rate_hz: 20 MHz
samples: 2048
