"""The secondary link: packets in the idle slots, and acknowledgements back over ZMQ."""
