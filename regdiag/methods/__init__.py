"""The statistical methods that start from a diagnosed fit, a package or a module each."""
