"""Reaching a server and running scripts on it. Knows no job."""

from amobus.system.threads import import_thread_pools

import_thread_pools()  # Before Redis's client does, which only this package imports.
