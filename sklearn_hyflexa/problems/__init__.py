"""What is minimised, each kind with its gradient and its certificate."""
