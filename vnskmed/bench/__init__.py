"""Experiments: configs, the runner, stored runs, reports and the check against the paper."""
