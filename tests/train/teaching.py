"""Apart from the lights themselves, so that evaluating them needs no torch."""

from runway_rl.agents import Learning

LEARNING = Learning(teacher="lit")
