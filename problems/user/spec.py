"""The `problem` section of a study that runs the user's own simulation."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Field, TypeAdapter, ValidationInfo, field_validator, model_validator

from dlba.problems.spec import InputPath, Keys

Seconds = Annotated[float, Field(gt=0, le=1e8)]


class Variable(Keys):
    """A design variable: a range, or a list to choose from."""

    lower: float | None = None
    upper: float | None = None
    integer: bool = False
    """Whether only whole numbers are allowed."""
    values: list[int] | list[float] | list[str] | None = None
    """The values allowed, in order, in place of a range."""
    unit: str = ""

    @model_validator(mode="after")
    def _is_a_range_or_a_list(self) -> Self:
        if self.values is not None:
            if self.lower is not None or self.upper is not None or self.integer:
                raise ValueError("give either `values`, or `lower` and `upper`, not both")
            if len(self.values) < 2 or len(set(self.values)) < len(self.values):
                raise ValueError("`values` must list at least two values, each once")
        elif self.lower is None or self.upper is None:
            raise ValueError("give `lower` and `upper`, or a list of `values`")
        elif self.lower >= self.upper:
            raise ValueError("`lower` must be less than `upper`")
        elif self.integer and (self.lower % 1 or self.upper % 1):
            raise ValueError("the bounds of an integer variable must be whole numbers")
        return self


class Measure(Keys):
    """A statistic of one of the simulation's outputs."""

    output: str
    """The name under which the simulation returns it."""
    statistic: Literal["nominal", "mean", "std"] = "nominal"
    """Its value at mean inputs, or a statistic over the samples."""

    @property
    def name(self) -> str:
        return self.output if self.statistic == "nominal" else f"{self.statistic} of {self.output}"


class Objective(Measure):
    """Something to minimise or maximise."""

    maximise: bool = False
    """The results then hold its negative."""
    unit: str = ""


class Constraint(Measure):
    """Bounds on a statistic."""

    at_least: float | None = None
    at_most: float | None = None

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("give `at_most`, `at_least` or both")
        if self.at_least is not None and self.at_most is not None and self.at_least >= self.at_most:
            raise ValueError("`at_least` must be less than `at_most`")
        return self


class SimulationSpec(Keys):
    """What is asked of a simulation, however it is run."""

    variables: dict[str, Variable] = Field(min_length=1)
    """The design variables, by name."""
    objectives: list[Objective] = Field(min_length=1)
    constraints: list[Constraint] = Field(default_factory=list)

    @field_validator("objectives")
    @classmethod
    def _differ(cls, objectives: list[Objective]) -> list[Objective]:
        [(name, count)] = Counter(objective.name for objective in objectives).most_common(1)
        if count > 1:
            raise ValueError(f"{name!r} is listed twice")
        return objectives


class PythonSpec(SimulationSpec):
    """A Python function of the design, the sample and a communicator. The study runs its code."""

    type: Literal["python"]
    function: str
    """`file.py:name` or `package.module:name`."""
    timeout: Seconds | None = None
    """Seconds after which a call has failed."""

    @field_validator("function")
    @classmethod
    def _locate(cls, function: str, info: ValidationInfo) -> str:
        source, _, name = function.rpartition(":")
        if name.isidentifier() and source.endswith(".py"):
            return f"{TypeAdapter(InputPath).validate_python(source, context=info.context)}:{name}"
        if name.isidentifier() and all(part.isidentifier() for part in source.split(".")):
            return function
        raise ValueError("write it as `file.py:name` or `package.module:name`")


class ProgramSpec(SimulationSpec):
    """A program that reads input.json and writes output.json. The study runs it."""

    type: Literal["program"]
    command: list[str] = Field(min_length=1)
    """The program and its arguments. No shell reads them."""
    files: list[InputPath] = Field(default_factory=list)
    """Files and folders that are copied into each run's own folder."""
    timeout: Seconds = 3600
    """Seconds after which a run is killed."""
