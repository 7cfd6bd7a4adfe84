# A band narrow and slow enough to stream whole, and to watch: 2 MHz about 869 MHz.
channels: 8
frequency: 868.125M
spacing_hz: 250k
sample_rate: 200k
slot_ms: 100
snr_db: 20
