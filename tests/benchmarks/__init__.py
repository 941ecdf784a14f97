"""Benchmarks. From the tests folder: python -m benchmarks.NAME"""
