"""Published numbers as printed, and the rule that gives each its verdict."""

import re
from dataclasses import dataclass
from decimal import Decimal
from importlib.resources import files

import numpy as np
import pandas as pd

VERDICTS = ["reproduced", "differs", "not checkable", "not run"]
COLUMNS = [
    "paper",
    "location",
    "quantity",
    "published",
    "recomputed",
    "tolerance",
    "verdict",
    "note",
]
_NUMBER = re.compile(r"(<?)([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)(%?)")


@dataclass(frozen=True)
class Printed:
    """A number with the precision that its digits imply. "<0.001" is a `ceiling`."""

    value: float
    half_unit: float
    ceiling: bool

    @classmethod
    def read(cls, text: object) -> "Printed":
        if not isinstance(text, str):
            raise ValueError(
                f'Give {text!r} as text, exactly as printed, such as "0.920": '
                "its digits say how closely it has to match."
            )
        plain = re.sub(r"[x×*]10\^", "e", "".join(text.lower().split()).replace("−", "-"))
        if not (match := _NUMBER.fullmatch(plain)):
            raise ValueError(f'{text!r} is not a number such as "0.92", "5.89e-9" or "64%".')
        number = Decimal(match[2]).scaleb(-2 if match[3] else 0)
        half_unit = Decimal(5).scaleb(int(number.as_tuple().exponent) - 1)
        return cls(float(number), float(half_unit), bool(match[1]))

    def verdict(self, recomputed: float, tolerance: float) -> str:
        if self.ceiling:
            return "reproduced" if recomputed < self.value else "differs"
        within = abs(recomputed - self.value) <= tolerance * (1 + 1e-9)  # allow for binary rounding
        return "reproduced" if within else "differs"


class Ledger:
    """The claims of one paper. A replication has to answer each of them exactly once."""

    def __init__(self, paper: int) -> None:
        with (files("relmodels.audit") / "published" / f"paper{paper}.csv").open("rb") as file:
            table = pd.read_csv(file, dtype=str, keep_default_na=False)
        self.paper = paper
        self.printed = table.set_index(["location", "quantity"], verify_integrity=True)["published"]
        self._texts: dict[tuple[str, str], str] = self.printed.to_dict()
        self._answers: dict[tuple[str, str], tuple[float, float, str, str]] = {}

    def published(self, location: str, quantity: str) -> float:
        return Printed.read(self._texts[location, quantity]).value

    def check(
        self,
        location: str,
        quantity: str,
        recomputed: float,
        *,
        if_differs: str,
        note: str = "",
        tolerance: float = 0.0,
    ) -> None:
        """Compare to half a unit of the last digit, or to a wider `tolerance` that `note` explains.

        `if_differs` is added to the note if that is the verdict.
        """
        printed = Printed.read(self._texts[location, quantity])
        if np.isnan(recomputed) or not tolerance >= 0 or (tolerance and not note):
            raise ValueError(f"{quantity}: give a value, and a reason for any wider tolerance.")
        tolerance = max(tolerance, printed.half_unit)
        verdict = printed.verdict(recomputed, tolerance)
        note = f"{if_differs} {note}".strip() if verdict == "differs" else note
        self._answer(location, quantity, float(recomputed), tolerance, verdict, note)

    def check_simulated(
        self,
        location: str,
        quantity: str,
        recomputed: float,
        error: float,
        runs: tuple[int, int],
        *,
        if_differs: str,
    ) -> None:
        """Compare to three Monte Carlo errors. `error` is ours; `runs` are ours and the paper's."""
        ours, theirs = runs
        note = f"Three Monte Carlo errors, counting {theirs} published runs and {ours} of ours."
        tolerance = 3 * error * np.sqrt(1 + ours / theirs)
        self.check(
            location, quantity, recomputed, if_differs=if_differs, note=note, tolerance=tolerance
        )

    def not_checkable(self, location: str, quantity: str, missing: str) -> None:
        self._answer(location, quantity, np.nan, np.nan, "not checkable", missing)

    def not_run(self, location: str, quantity: str, reason: str) -> None:
        self._answer(location, quantity, np.nan, np.nan, "not run", reason)

    def unanswered(self) -> list[tuple[str, str]]:
        return [key for key in self._texts if key not in self._answers]

    def claims(self) -> pd.DataFrame:
        if missing := self.unanswered():
            raise LookupError(f"Paper {self.paper} has claims without an answer: {missing}.")
        rows = [(self.paper, *key, text, *self._answers[key]) for key, text in self._texts.items()]
        return pd.DataFrame(rows, columns=COLUMNS)

    def _answer(
        self, location: str, quantity: str, value: float, tolerance: float, verdict: str, note: str
    ) -> None:
        if (location, quantity) not in self._texts or (location, quantity) in self._answers:
            raise LookupError(f"{location}, {quantity}: there is no such claim left to answer.")
        self._answers[location, quantity] = value, tolerance, verdict, note
