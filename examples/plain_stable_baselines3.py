"""Train with Stable-Baselines3 alone, then score the model with runway-rl.

python examples/plain_stable_baselines3.py [STEPS]
"""

import sys

import gymnasium
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from runway_rl.agents import SB3VecEnv
from runway_rl.evaluate import evaluate

steps = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
settings = {"rate": 60}

envs = VecNormalize(SB3VecEnv(gymnasium.make_vec("runway_rl:RunwayRL/Routing-v0", 256, **settings)))
model = PPO(
    "MlpPolicy", envs, n_steps=32, batch_size=1024, n_epochs=3, learning_rate=1e-3, gae_lambda=0.7, seed=0
)
model.learn(steps)


def my_ppo(observations):
    return model.predict(envs.normalize_obs(observations), deterministic=True)[0]


print(evaluate("routing", [my_ppo, "jll"], episodes=200, settings=settings))
