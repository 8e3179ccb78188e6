"""Play 4,096 episodes at once with the shipped agent."""

import gymnasium
import numpy as np

from runway_rl.agents import load_agent

AIRCRAFT = 200

envs = gymnasium.make_vec("runway_rl:RunwayRL/Routing-v0", num_envs=4096, aircraft=AIRCRAFT)
agent = load_agent("routing")

observations, info = envs.reset(seed=0)
returns = np.zeros(envs.num_envs)
for _ in range(AIRCRAFT):
    observations, rewards, terminated, truncated, info = envs.step(agent(observations))
    returns += rewards

print(f"{truncated.sum()} episodes, mean wait {-returns.mean() / AIRCRAFT:.1f} s")
