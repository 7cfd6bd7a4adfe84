# IEEE 802.15.4 (Zigbee, Thread) at 2.4 GHz. Channels 0 to 15 here are 11 to 26 in the standard.
channels: 16
frequency_hz: 2405 MHz
spacing_hz: 5 MHz
sample_rate_hz: 4 MHz
