"""An operator's side of a change of roster: proposing it, approving it, or signing it offline."""
