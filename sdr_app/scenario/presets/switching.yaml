# One of 16 channels is idle. In 90% of slots, the idle channel changes, in a hidden order.
channels: 16
pattern: {good: 1, switch: 0.9}
policy: correlated
