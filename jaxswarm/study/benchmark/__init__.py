"""What `jaxswarm benchmark` checks and times on the default device."""
