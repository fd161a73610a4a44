"""Speed, memory and start-up, beside other tools."""
