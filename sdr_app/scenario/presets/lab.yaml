# Four channels that one Pluto can transmit over USB, with slots long enough for a packet.
# The TX gain is left out on purpose: nothing is transmitted until you give --tx-gain-db.
channels: 4
frequency: 913.875M
spacing_hz: 750k
sample_rate: 600k
slot_ms: 20
samples: 512
calibration_slots: 400
p01: 0.2
p11: 0.8
