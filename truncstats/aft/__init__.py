"""The rank-based accelerated failure time model with dependent truncation."""
