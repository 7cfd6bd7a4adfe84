# The 902 to 928 MHz ISM band of ITU Region 2, in 2 MHz steps.
channels: 13
frequency_hz: 903 MHz
spacing_hz: 2 MHz
sample_rate_hz: 1.6 MHz
samples: 512
