"""What an agent is handed and what it answers, and the errors. It imports nothing else of ours."""
