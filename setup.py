"""Builds in a new folder each time. From setuptools' own build/, deleted modules would be installed."""

from tempfile import TemporaryDirectory

from setuptools import setup

with TemporaryDirectory() as folder:
    setup(options={"build": {"build_base": folder}})
