"""The adaptive partition method for two-stage programs, whose first stage may have integers."""
