"""The ZMQ emulator as a radio."""
