"""Parts whose levels are hidden: their plant, and the simulator of their beliefs."""
