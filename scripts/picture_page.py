"""Take the README's picture of the live page."""

from pathlib import Path

from live_server import SETTLED, live_page
from PIL import Image

picture = Path(__file__).parent.parent / "docs" / "page.png"
with live_page(1360, 780) as page:
    page.click("#pin")
    page.fill("#spec-bw", "2.7kHz")
    page.wait_for_selector(SETTLED, state="attached")
    page.screenshot(path=picture)
Image.open(picture).quantize(128).save(picture, optimize=True)
