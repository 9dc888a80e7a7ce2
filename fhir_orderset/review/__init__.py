"""What reviewers get, and what they send back."""
