"""Answers the requests that concern the review."""

from monitor.study.access import Handlers, StudyAccess


def review_handlers(access: StudyAccess) -> Handlers:
    return {}
