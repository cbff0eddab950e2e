"""The cost model: it prices each recorded instruction, and schedules them over a NeuronCore's engines."""
