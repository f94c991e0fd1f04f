"""Type aliases used across the package."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
Params: TypeAlias = "Mapping[str, float] | pd.Series"
At: TypeAlias = "Mapping[str, Any] | pd.DataFrame | None"
Covariates: TypeAlias = dict[str, Array]  # encoded by a family; the first axis runs over rows
