"""The old place of the views below. It can go once `cli` imports them from their own modules."""

from smbench.reports.analysis_view import analysis as analysis  # MOVED
from smbench.reports.inspection_view import inspection as inspection  # MOVED
from smbench.reports.plugin_views import conformance as conformance  # MOVED
from smbench.reports.plugin_views import plugin_help as plugin_help  # MOVED
from smbench.reports.plugin_views import plugin_list as plugin_list  # MOVED
from smbench.reports.plugin_views import plugin_records as plugin_records  # MOVED
