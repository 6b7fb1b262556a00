"""Ask/tell optimisers on arrays."""
