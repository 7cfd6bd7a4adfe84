# IEEE 802.15.4 (Zigbee, Thread) at 2.4 GHz. Our channels 0 to 15 are its 11 to 26.
channels: 16
frequency_hz: 2405 MHz
spacing_hz: 5 MHz
sample_rate_hz: 4 MHz
