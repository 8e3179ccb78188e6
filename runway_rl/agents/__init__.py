"""Stable-Baselines3 agents: the adapter, the networks, and saving and loading."""

from runway_rl.agents.adapter import SB3VecEnv
from runway_rl.agents.agent import Agent, load_agent
from runway_rl.agents.learning import Learning, Network, Shaping

__all__ = ["Agent", "Learning", "Network", "SB3VecEnv", "Shaping", "load_agent"]
