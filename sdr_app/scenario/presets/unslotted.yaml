# Primary users that turn on and off at any instant, with mean idle and busy times of 40 ms.
channels: 8
mean_idle_ms: 40
mean_busy_ms: 40
