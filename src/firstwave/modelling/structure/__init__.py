"""A model as a flow diagram and as equations."""
