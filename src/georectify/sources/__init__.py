"""What the numbers mean: each reader turns its conventions into a `Scene`."""

from georectify.sources.arrays import HeldArray, describe_array
from georectify.sources.choice import describe
from georectify.sources.rasters import files_read
from georectify.sources.scene import Band, Scene, Tags, alpha_index
