//! Packet captures: taking them from the kernel, and analysing them.
