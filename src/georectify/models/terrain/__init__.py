"""The ground that a sensor's rays meet: DEMs and geoids."""
