"""The agents to which `bi` and `bidder` hand each kind of problem."""
