"""Animations of cell spaces and work sites.

frames           the data of an animation: panels of coloured cells, and their changes
spaces, sites    build the animation of a cell space, and of a model's sites
page             writes an animation as a self-contained HTML player
site_images      paints the frames of a site animation, for a GIF
"""
