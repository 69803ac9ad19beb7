"""JAX itself: precision, draws, batching, compiling, devices, versions and workarounds."""
