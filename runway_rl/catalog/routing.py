from runway_rl.catalog import Problem, Task

PROBLEM = Problem(
    name="routing",
    paper="Kiehne and Kolonko",
    tasks=(
        Task(
            name="routing",
            env_id="Routing-v0",
            cost="mean wait, s",
            simulator="runway_rl.envs.routing:Routing",
            baselines="runway_rl.baselines.routing.roster:BASELINES",
            references=("jll",),
            learning="runway_rl.agents.routing:FULL_STATE",
            shard=500,
        ),
    ),
)
