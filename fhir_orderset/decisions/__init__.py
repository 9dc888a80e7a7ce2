"""What reviewers decided, and the rules that follow from it."""
