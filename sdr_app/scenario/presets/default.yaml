# 8 channels that tend to stay as they are: p01 0.2, p11 0.8.
# This is what `sdr-app run` does with no scenario. Round robin stays while its channel is idle.
channels: 8
p01: 0.2
p11: 0.8
