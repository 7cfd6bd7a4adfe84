# 8 channels that tend to flip in every slot: p01 0.8, p11 0.2.
# Round robin then stays while its channel is busy.
channels: 8
p01: 0.8
p11: 0.2
