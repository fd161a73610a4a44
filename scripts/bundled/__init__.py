"""The steps of build_bundled_model.py."""
