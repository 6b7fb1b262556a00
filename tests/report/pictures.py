"""What a chart's SVG picture holds."""

import base64
from xml.etree import ElementTree

SVG = "{http://www.w3.org/2000/svg}"


def parsed(url):
    return ElementTree.fromstring(base64.b64decode(url.partition(",")[2]))


def texts(url):
    return [text.text for text in parsed(url).iter(f"{SVG}text")]


def markers(url, colour):
    """Where the markers of this colour are, as shares of the width and height."""
    root = parsed(url)
    _, _, width, height = map(float, root.get("viewBox").split())
    return [
        (float(use.get("x")) / width, float(use.get("y")) / height)
        for use in root.iter(f"{SVG}use")
        if f"fill: {colour}" in use.get("style", "")
    ]
