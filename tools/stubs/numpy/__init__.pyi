# Stands in for NumPy's own stubs, whose verdicts differ between the releases that we support:
# those of 2.2 infer shapes that correct code does not keep. Arrays are left to the tests.
from typing import Any

from typing_extensions import TypeAlias

ndarray: TypeAlias = Any

def __getattr__(name: str) -> Any: ...
