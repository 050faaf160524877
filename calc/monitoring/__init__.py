"""From a year's records, or from design values, to low, best and high inputs."""
