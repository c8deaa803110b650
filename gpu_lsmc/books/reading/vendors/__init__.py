"""Files as vendors and brokers save them: what their columns mean, and how they are laid out."""
