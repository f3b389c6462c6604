"""Make the manual's pictures in docs/images: python -m docs.pictures [--real FOLDER] [--twins FOLDER]

The pictures that explain a method need nothing else. The gallery's are made from finished studies, which
`make gallery` runs first.
"""

import argparse
from pathlib import Path

from docs.pictures import explained, gallery


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", type=Path, help="where the studies of tests/real ran, with their data/")
    parser.add_argument("--twins", type=Path, help="the folder with the results of the papers' twins")
    arguments = parser.parse_args()
    explained.draw_all()
    if arguments.real:
        gallery.draw_real(arguments.real)
    if arguments.twins:
        gallery.copy_twins(arguments.twins)


if __name__ == "__main__":
    main()
