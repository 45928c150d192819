"""The equations of a fished stock, shared by the operating model and the procedures."""
