# A 2 MHz band around 869 MHz with 100 ms slots: narrow enough to stream, and slow enough to watch.
channels: 8
frequency: 868.125M
spacing_hz: 250k
sample_rate: 200k
slot_ms: 100
snr_db: 20
