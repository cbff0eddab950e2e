"""NKI kernels, written for a device: these files know nothing of the interpreter.

They keep to the Python that both NKI's older parser and its newer tracer accept. A name that ends in
`_sb` or `_psum` is a tile in SBUF or PSUM; the other tensors are in HBM.
"""
