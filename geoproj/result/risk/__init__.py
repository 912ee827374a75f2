"""Questions of risk, answered from the simulated paths."""
