"""Plots. matplotlib is an extra, and is imported only when something is drawn."""

from .canvas import TITLES, check_plot_path, new_axes, save_figure
from .links import plot_links
from .plans import plot_plans
from .rates import plot_rates
from .thresholds import plot_thresholds

__all__ = [
    "TITLES",
    "check_plot_path",
    "new_axes",
    "plot_links",
    "plot_plans",
    "plot_rates",
    "plot_thresholds",
    "save_figure",
]
