"""Prints MusicXML as a PDF. Verovio draws the pages as SVG, and Typst joins them under the title."""

import json
import re
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from notewright.errors import NotewrightError, remark

# Verovio's lengths are tenths of a millimetre at a staff of 7.2 mm. A score of many staves is scaled down.
_A4 = 2100, 2970
_MARGIN = 150
_SCALES = {1: 1.0, 2: 0.9, 3: 0.8, 4: 0.75}
_SMALLEST_SCALE = 0.7
_MUSIC_FONT, _TEXT_FONT = "Leipzig", "Libertinus Serif"
_LAYOUT = {
    **{"header": "none", "footer": "none", "font": _MUSIC_FONT, "smuflTextFont": "none", "xmlIdSeed": 1},
    **{"spacingStaff": 8, "spacingBraceGroup": 11, "spacingSystem": 10, "minLastJustification": 0.5},
    "condense": "none",
}
# The notes are set closer, in these steps, if that saves a last line or page of next to nothing.
_SPACINGS, _MOST_PAGES_REFITTED = (0.27, 0.24, 0.21), 4
# The title is an input and never markup, so nothing in it is run. It shrinks until it fits its box.
_DOCUMENT = """
#let title = sys.inputs.title
#set document(title: title, date: none)
#set text(font: "Libertinus Serif")
#set page(paper: "a4", margin: 0pt)
#let heading = layout(room => {
  let sized(size) = align(center, text(size: size * 1pt, weight: "bold", title))
  let fits(size) = measure(sized(size), width: room.width).height <= room.height
  sized((..(22, 18, 14, 11, 8).filter(fits), 6).first())
})
#for (index, drawing) in json(bytes(sys.inputs.pages)).enumerate() {
  page({
    place(image(bytes(drawing), format: "svg", width: 100%))
    if index == 0 {
      place(top + center, dy: 11mm, block(width: 180mm, height: 13mm, align(horizon, heading)))
    } else {
      place(top + right, dx: -15mm, dy: 11mm, text(size: 10pt, str(index + 1)))
    }
  })
}
"""
# The room above the music for the title or the page's number, and below it.
_TOP, _BOTTOM = 250, 120


def require_pdf() -> None:
    """Raise an error that says what to install, unless a PDF can be made."""
    if missing := [name for name in ("verovio", "typst") if not find_spec(name)]:
        raise NotewrightError(
            f"a PDF needs the extra `pdf`: run `pip install {' '.join(missing)}`, or write --format musicxml"
        )


def pdf_of(musicxml: bytes) -> bytes:
    """Return a sheet that `musicxml_of` wrote as pages of A4."""
    require_pdf()
    import typst

    root = ElementTree.fromstring(musicxml)
    title, pages = root.findtext("work/work-title") or root.findtext("movement-title") or "", _drawn(root)
    inputs = {"title": title, "pages": json.dumps(pages)}
    if not _has_fonts_for(" ".join([title, *(name.text or "" for name in root.iter("part-name"))])):
        remark("no installed font has all the letters of the title and the parts, so the PDF shows boxes")
    with TemporaryDirectory() as folder:
        _write_music_font(Path(folder, "music.otf"), set(re.findall("[\ue000-\uf8ff]", "".join(pages))))
        (source := Path(folder, "sheet.typ")).write_text(_DOCUMENT, encoding="utf-8")
        return typst.compile(str(source), font_paths=[folder], sys_inputs=inputs, pdf_tags=False)


def _has_fonts_for(text: str) -> bool:
    """Tell whether the fonts have every letter. Typst reports a missing one only for PDF/A."""
    import typst

    try:
        typst.compile(b"#strong(sys.inputs.text)", sys_inputs={"text": text}, pdf_standards="a-2b")
    except typst.TypstError:
        return False
    return True


def _drawn(root: ElementTree.Element) -> list[str]:
    """Return the pages as SVG, with room for the title and the page numbers."""
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    staves = sum(int(part.findtext("measure/attributes/staves", "1")) for part in root.findall("part"))
    scale, toolkit = _SCALES.get(staves, _SMALLEST_SCALE), verovio.toolkit()
    lengths = {"pageWidth": _A4[0], "pageHeight": _A4[1], "pageMarginTop": _TOP, "pageMarginBottom": _BOTTOM}
    lengths |= {"pageMarginLeft": _MARGIN, "pageMarginRight": _MARGIN}
    toolkit.setOptions(_LAYOUT | {name: round(length / scale) for name, length in lengths.items()})
    for harmony in root.iter("harmony"):  # Verovio would print what only says how a chord sounds.
        harmony[:] = [child for child in harmony if child.get("print-object") != "no"]
    text, best = ElementTree.tostring(root, encoding="unicode"), list[str]()
    for spacing in _SPACINGS:
        toolkit.setOptions({"spacingLinear": spacing})
        if not toolkit.loadData(text):
            raise NotewrightError("Verovio cannot draw this sheet; write --format musicxml and print that")
        pages = [toolkit.renderToSVG(number + 1) for number in range(toolkit.getPageCount())]
        if is_better := not best or (len(pages), _has_a_widow(pages)) < (len(best), _has_a_widow(best)):
            best = pages
        if len(best) > _MOST_PAGES_REFITTED or (is_better and not _has_a_widow(best)):
            break
    return [page.replace('font-family="Times, serif"', f'font-family="{_TEXT_FONT}"') for page in best]


def _has_a_widow(pages: list[str]) -> bool:
    """Tell whether one bar stands alone on the last line, or a few on a page of their own."""
    lines = pages[-1].split('class="system"')[1:]
    is_one_bar = lines[-1].count('class="measure"') == 1
    return (is_one_bar and len(lines) > 1) or (len(pages) > 1 and pages[-1].count('class="measure"') <= 8)


def _write_music_font(path: Path, signs: set[str]) -> None:
    """Write a font of the signs that stand among words, such as a tempo's note and a chord's flat.

    Verovio has its font only as outlines and as a web font, which Typst cannot read.
    """
    import verovio
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.t2CharStringPen import T2CharStringPen
    from fontTools.svgLib.path import parse_path

    folder = Path(verovio.__file__).parent / "data"
    boxes = ElementTree.parse(folder / f"{_MUSIC_FONT}.xml").getroot()
    widths = {box.attrib["c"]: round(float(box.get("h-a-x", "0"))) for box in boxes}
    codes = sorted(code for sign in signs if (code := f"{ord(sign):04X}") in widths)
    outlines = {".notdef": T2CharStringPen(0, None).getCharString()}
    for code in codes:
        pen = T2CharStringPen(widths[code], None)
        for outline in ElementTree.parse(folder / _MUSIC_FONT / f"{code}.xml").iter("path"):
            parse_path(outline.attrib["d"], pen)
        outlines[code] = pen.getCharString()
    font = FontBuilder(int(boxes.attrib["units-per-em"]), isTTF=False)
    font.setupGlyphOrder(list(outlines))
    font.setupCharacterMap({int(code, 16): code for code in codes})
    font.setupCFF(_MUSIC_FONT, {}, outlines, {})
    font.setupHorizontalMetrics({code: (widths.get(code, 0), 0) for code in outlines})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": _MUSIC_FONT, "styleName": "Regular", "psName": _MUSIC_FONT})
    font.setupOS2(fsType=0)
    font.setupPost()
    font.save(str(path))
