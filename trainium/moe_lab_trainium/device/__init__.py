"""Runs a kernel on a real Trainium2, through AWS's Neuron SDK.

Written from AWS's documentation and tested against a stand-in; it has not run on a device.
"""
