"""Self-contained HTML reports, which notebooks also show.

api                                chooses the page for a result
runs, checks, methods, failures    build the page for each kind of result
page                               builds HTML, and escapes all text
recording, stepper                 record a run's first events, and step through them
diagram, timeline                  draw a run's couplings and phases as SVG
"""
