# Channels tend to flip every slot, so round robin stays while its channel is busy.
channels: 8
p01: 0.8
p11: 0.2
