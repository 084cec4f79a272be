"""X seen as column operations: dense, sparse or packed, centred and scaled without a copy."""

from sklearn_hyflexa.designs.genotypes import Genotypes

__all__ = ["Genotypes"]
