"""Results that others can check: writing a bundle, and verifying one."""
