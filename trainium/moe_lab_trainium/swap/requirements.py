"""The packages of the `model` extra. Importing this module checks for them."""

_REMEDY = "pip install './trainium[model]'"
# Older versions pass the cache under another name, which our attention would not see.
_OLDEST_TRANSFORMERS = (5, 27)

try:
    import torch  # noqa: F401
    import transformers
except ImportError as error:
    raise ImportError(f"The swap needs {error.name}: {_REMEDY}") from error

if tuple(map(int, transformers.__version__.split(".")[:2])) < _OLDEST_TRANSFORMERS:
    raise ImportError(f"The swap needs a later transformers than {transformers.__version__}: {_REMEDY}")
