"""From records to one law's parameters, by maximum likelihood."""
