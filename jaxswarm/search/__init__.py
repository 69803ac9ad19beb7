"""What an algorithm stands on: its base class, the search, points, the ledger and phases."""
