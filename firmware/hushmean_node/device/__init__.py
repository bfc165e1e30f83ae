"""What a node needs of the machine beneath it: a clock, files, memory and a watchdog."""
