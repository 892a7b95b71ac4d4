"""The checks of the built site find what they are for. `make docs` runs them on the real one."""

from _site import check
from _site.fences import fences

PAGE = """\
<!-- picture: A raster
  of spikes -->
```python
draw()
```

<!-- an ordinary comment -->
Some text.

<!-- not run: it downloads -->
```python
fetch()
```

```text
printed
```
"""


def site_of(folder, **pages):
    for name, html in pages.items():
        (folder / f"{name}.html").write_text(html, encoding="utf-8")
    return check.read_pages(folder)


def test_a_comment_belongs_to_the_fence_right_below_it():
    assert [(*fence, fence.runs) for fence in fences(PAGE)] == [
        ("python", "draw()\n", "A raster of spikes", None, True),
        ("python", "fetch()\n", None, "it downloads", False),
        ("text", "printed\n", None, None, False),
    ]


def test_a_missing_file_or_anchor_and_a_file_from_outside_are_found(tmp_path):
    good = ["b.html", "b.html#there", "#here", "#", "https://example.org/read"]
    bad = ["c.html", "b.html#here", "#there"]
    links = "".join(f'<a href="{address}">' for address in good + bad)
    loads = '<img src="gone.png"><script src="https://example.org/maths.js"></script>'
    pages = site_of(tmp_path, a=f'<p id="here">{links}{loads}', b='<p id="there">')
    named = {fault.split(",")[0].split()[-1] for fault in check.broken_links(pages)}
    assert named == {*bad, "gone.png", "https://example.org/maths.js"}


def test_a_picture_that_was_announced_but_not_drawn_is_found(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.md").write_text(PAGE)
    pages = site_of(tmp_path, a='<img src="x.png" alt="A raster of spikes">', b="")
    (fault,) = check.missing_pictures(tmp_path, pages, sources=tmp_path)
    assert "b.md drew no picture of: A raster of spikes" in fault


def test_a_picture_without_a_description_is_found(tmp_path):
    pages = site_of(tmp_path, a='<img src="x.png" alt="A raster"><img src="y.png" alt="../y.png">')
    (fault,) = check.undescribed_pictures(pages)
    assert "y.png" in fault


def test_a_name_or_command_that_the_reference_lacks_is_found_once(tmp_path):
    (folder := tmp_path / "reference").mkdir()
    pages = site_of(
        folder, a='<p id="brianeeg.tasks.Fit"><p id="brianeeg.load"><p id="brianeeg-fit">'
    )
    interface = ["$ brianeeg fit --seed", "$ brianeeg run", "brianeeg.load(path) at 0"]
    interface += ["brianeeg.tasks.Fit(eeg=)", "brianeeg.tasks.Match", "brianeeg.tasks.Match.run"]
    assert list(check.missing_names(pages, interface)) == [
        "The reference lacks brianeeg-run.",
        "The reference lacks brianeeg.tasks.Match.",
    ]
