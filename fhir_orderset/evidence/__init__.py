"""What speaks for a proposal: savings, support for each line, the audit of current sets."""
