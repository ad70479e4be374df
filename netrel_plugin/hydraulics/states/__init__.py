"""The parts of total reliability: choosing failure states, judging them, and the estimate."""
