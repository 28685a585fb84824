"""From a validated sample to an estimate, its diagnosis and its uncertainty. Everything here works on arrays."""
