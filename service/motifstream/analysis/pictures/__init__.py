"""Results as matplotlib figures. No window is opened and no global style is changed."""
