"""Mobile operators pool their users so that base stations can sleep."""
