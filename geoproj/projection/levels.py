from dataclasses import dataclass, field
@dataclass(frozen=True)
class Levels:
    path: object
    table: object = None
    diagnostics: dict = field(default_factory=dict)
def forecast_levels(*a, **k): ...
