"""Ways to run the Stan programs, behind one interface."""
