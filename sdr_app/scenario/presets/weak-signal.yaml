# Primary users 9 dB under the noise: the detector misses some, and the radio collides with them.
channels: 4
p01: 0.2
p11: 0.8
snr_db: -9
calibration_slots: 2000
