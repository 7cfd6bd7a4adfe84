"""Medium access: the slot loop, slot timing and synchronisation, and the packet link."""
