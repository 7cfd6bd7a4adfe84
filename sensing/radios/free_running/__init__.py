"""Radios that stream without pause, whatever is asked of them: RTL-SDR, HackRF, USRP."""
