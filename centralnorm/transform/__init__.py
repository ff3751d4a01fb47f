"""Power transforms to central normality."""
