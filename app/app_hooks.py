"""Run by ``panel serve app`` before it forks, so that every worker can serve every script."""

import truncstats.dashboard.page  # noqa: F401
