"""The values that each option takes, so that a type checker notices a misspelt one.

At run time each option is checked by its `Choice`, which also holds its wording on screen.
"""

from typing import Literal, TypeAlias

Better: TypeAlias = Literal["higher", "lower"]
ScaleName: TypeAlias = Literal["difference", "ratio", "odds-ratio"]
Aim: TypeAlias = Literal["non-inferiority", "superiority", "equivalence"]
