"""The linear static response of one design."""
