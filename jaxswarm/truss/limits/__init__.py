"""The checks of single members: stress, buckling and slenderness."""
