"""The parts of the rates tool: the break log, exposure, models and forecasts."""
