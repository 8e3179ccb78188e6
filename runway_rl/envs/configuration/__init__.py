from runway_rl.envs.configuration.settings import ConfigurationSettings, ForecastSettings
from runway_rl.envs.configuration.simulator import Configuration, ConfigurationForecast

__all__ = ["Configuration", "ConfigurationForecast", "ConfigurationSettings", "ForecastSettings"]
