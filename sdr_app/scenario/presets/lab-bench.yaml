# An empty virtual cable, on which to rehearse `lab` with up to three virtual Plutos.
# Each is as slow and as quiet as a real one on USB, and has a crystal error of its own.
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
