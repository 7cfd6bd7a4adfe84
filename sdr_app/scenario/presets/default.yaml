# What `sdr-app run` does with no scenario. Channels tend to stay as they are, so round robin
# stays while its channel is idle.
channels: 8
p01: 0.2
p11: 0.8
