# Primary users who ignore our slots: idle for 40 ms on average, and then busy for as long.
channels: 8
mean_idle_ms: 40
mean_busy_ms: 40
