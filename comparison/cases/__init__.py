"""What is run on both sides."""

from comparison.cases import commands, imagery, mistakes
from comparison.cases.case import Case

__all__ = ["CASES", "Case"]

CASES = [*commands.CASES, *imagery.CASES, *mistakes.CASES]
