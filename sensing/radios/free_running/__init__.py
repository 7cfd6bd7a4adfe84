"""Radios that stream samples without pause, even during a retune: RTL-SDR, HackRF, USRP."""
