"""An external program that knows nothing of dfoa: strips.py PROBLEM TOUR STRIPS"""

import sys
from pathlib import Path

problem, tour, strips = Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3])
lines = problem.read_text().split("NODE_COORD_SECTION")[1].split("EOF")[0].strip().splitlines()
cities = sorted((float(x), float(y), number) for number, x, y in map(str.split, lines))

order = []
for strip in range(strips):
    members = cities[strip * len(cities) // strips : (strip + 1) * len(cities) // strips]
    order += sorted(members, key=lambda city: city[1], reverse=strip % 2 == 1)
tour.write_text("\n".join(["TOUR_SECTION", *(city[2] for city in order), "-1", "EOF"]))
