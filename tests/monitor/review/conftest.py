from tests.monitor.review.studies import analysed, feed, folder  # noqa: F401
