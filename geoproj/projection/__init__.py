"""The methods. Each makes the rates of the one yearly step, and returns plain records."""
