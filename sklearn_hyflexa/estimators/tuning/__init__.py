"""How the cross-validated estimators choose their alpha."""
