# 8 channels that tend to keep their state from one slot to the next: p01 0.2, p11 0.8.
# `sdr-app run` uses these values if no scenario is given.
# Round robin stays on a channel while it is idle.
channels: 8
p01: 0.2
p11: 0.8
