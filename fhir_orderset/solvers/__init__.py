"""The methods that find order sets."""
