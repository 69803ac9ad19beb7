"""What an algorithm stands on: its base class, the search, the evaluator and the tracker."""
