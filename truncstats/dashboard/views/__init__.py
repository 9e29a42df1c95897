"""Each view: its options, and the cards that follow from them. No Panel."""
