# One channel of 16 is idle, and in 9 slots of 10 the next in a hidden order takes over.
channels: 16
pattern: {good: 1, switch: 0.9}
policy: correlated
