"""What the reports share whose studies measure long-time averages of the order, chi and G."""

from hovm.cli._averages._checks import carried_by_few_runs
from hovm.cli._averages._report import AveragesReport
from hovm.cli._averages._sections import PEAK_COLUMNS
from hovm.cli._averages._transition import describe_binder_dip
