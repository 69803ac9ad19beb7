"""`auto` and polishing, with their local and evolutionary searches."""
