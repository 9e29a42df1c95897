"""Run by ``panel serve app`` before it forks, so that every worker can serve every script."""

from truncstats.dashboard import server

server.compress_scripts()
server.remember_resources()
server.compile_elsewhere()
