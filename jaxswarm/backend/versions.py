"""What differs between the releases of JAX that jaxswarm supports, from 0.7.2 on."""

import jax

if hasattr(jax, "enable_x64"):
    enable_x64 = jax.enable_x64
else:  # before 0.8
    from jax.experimental import enable_x64  # type: ignore[attr-defined,no-redef]

if hasattr(jax.sharding, "make_single_device_sharding"):
    single_device_sharding = jax.sharding.make_single_device_sharding
else:
    single_device_sharding = jax.sharding.SingleDeviceSharding

__all__ = ["enable_x64", "single_device_sharding"]
