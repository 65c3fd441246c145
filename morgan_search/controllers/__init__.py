"""Decoupling controllers for rounded models, designed in doubles. `search.py` joins the steps."""
