"""The parts joined."""
