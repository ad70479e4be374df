"""How the structural analysis grows with the size of a generated city."""

from benchmarks.city import generate_city
from benchmarks.common import table
from benchmarks.structure import FIGURES, alone, measure

SIZES = [1_000, 3_000, 10_000, 30_000, 100_000]


def measure_city(pipes: int, valves: bool) -> list[object]:
    """One row of the table. The memory includes the city itself, with its geometry."""
    network = generate_city(pipes, valves=valves)
    return [pipes, len(network.valves) if valves else 0, *measure(network)]


def main() -> None:
    """Print the table, without valves and then with them."""
    rows = (alone(measure_city, size, valves) for valves in (False, True) for size in SIZES)
    table(["Pipes", "Valves", *FIGURES], rows)


if __name__ == "__main__":
    main()
