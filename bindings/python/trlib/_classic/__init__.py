"""The interface of trlib 0.4's Python module, so that its programs run unchanged."""
