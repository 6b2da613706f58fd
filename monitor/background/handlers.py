"""Answers the requests that concern the background."""

from monitor.study.access import Handlers, StudyAccess


def background_handlers(access: StudyAccess) -> Handlers:
    return {}
