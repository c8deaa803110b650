"""Tests of the stand-in device itself."""
