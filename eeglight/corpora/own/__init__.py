"""A user's own data: tables of labels, BIDS folders, MNE objects and arrays."""
