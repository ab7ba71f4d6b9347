"""How results and logs reach the user."""
