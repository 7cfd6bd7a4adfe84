# An emulated cable with no traffic, for practising the `lab` preset on up to three virtual Plutos.
# Each has the delays and noise floor of a real Pluto on USB, and its own crystal error.
channels: 4
frequency: 913.875M
spacing_hz: 750k
sample_rate: 600k
p01: 1
p11: 1
emulator:
  clock: lock-step
virtual_pluto:
  connection: usb
  crystal_ppm: [25, -25, 10]
  loopback: true
