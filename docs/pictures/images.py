"""Stores a picture small enough for the repository."""

from io import BytesIO
from pathlib import Path

from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont, ImageOps

from codaflow.figures import style

FOLDER = Path(__file__).parents[1] / "images"
MOST_BYTES = 60_000


def store_image(source, name, credit=None):
    """As a PNG of few colours, at the largest width that stays under ``MOST_BYTES``."""
    image = Image.open(source).convert("RGB")
    if credit:
        image = with_credit(image, credit)
    for width in range(1100, 500, -50):
        smaller = image.resize((width, round(image.height * width / image.width)), Image.Resampling.LANCZOS)
        stored = BytesIO()
        smaller.quantize(96, Image.Quantize.FASTOCTREE).save(stored, "png", optimize=True)
        if stored.tell() <= MOST_BYTES:
            (FOLDER / f"{name}.png").write_bytes(stored.getvalue())
            return
    raise ValueError(f"The picture {name} has too much detail for {MOST_BYTES} bytes. Choose a simpler one.")


def store_figure(figure, name, credit="Synthetic data"):
    style.finish(figure)
    drawn = BytesIO()
    figure.savefig(drawn, format="png")
    store_image(drawn, name, credit)


def with_credit(image, credit):
    """The credit stands in the picture, so that it stays with any copy."""
    image = ImageOps.expand(image, (0, 0, 0, 36), "white")
    font = ImageFont.truetype(findfont("DejaVu Sans"), 20)
    ImageDraw.Draw(image).text((image.width - 8, image.height - 8), credit, "dimgrey", font, anchor="rd")
    return image
