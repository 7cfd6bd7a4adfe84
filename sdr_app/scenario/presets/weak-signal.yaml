# Primary users 9 dB below the noise. The detector sometimes misses them, which causes collisions.
channels: 4
p01: 0.2
p11: 0.8
snr_db: -9
calibration_slots: 2000
