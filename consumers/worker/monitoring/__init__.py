"""What a worker tells of itself: metrics, readiness and notices."""
