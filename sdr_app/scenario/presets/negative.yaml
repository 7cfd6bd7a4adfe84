# 8 channels that tend to change state in every slot: p01 0.8, p11 0.2.
# On such channels, round robin stays on a channel while it is busy.
channels: 8
p01: 0.8
p11: 0.2
