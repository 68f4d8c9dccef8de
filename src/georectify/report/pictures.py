"""Turning samples into colours, and colours into data URIs."""

import base64
import io

import numpy as np
from matplotlib.image import imsave

from georectify.report.preview import Preview
from georectify.sampling import Array

NO_DATA = (226, 232, 238)  # the style sheet's --no-data

_PERCENTILES = (1, 99)
_QUALITIES = (88, 75, 60)


def stretched(samples: Array, valid: Array) -> Array:
    """From 0 to 255 between two percentiles of the valid samples, and 0 where invalid."""
    levels = np.zeros(samples.shape, np.uint8)
    if not valid.any():
        return levels
    values = samples[valid].astype(np.result_type(samples, np.float32), copy=False)
    values /= 4  # so that no difference or magnitude of the largest floats overflows
    values = np.abs(values) if np.iscomplexobj(values) else values
    low, high = np.percentile(values, _PERCENTILES).astype(values.dtype)
    if low == high:  # a few marks on a plain ground
        low, high = values.min(), values.max()
    shares = (values.clip(low, high, out=values) - low) / (high - low) if high > low else 0.5
    levels[valid] = shares * 255 + 0.5
    return levels


def painted(levels: Array, valid: Array) -> Array:
    """(row, column, RGB) from one or three planes of levels."""
    return np.where(valid[..., None], np.moveaxis(levels, 0, -1), np.array(NO_DATA, np.uint8))


def colours_of(preview: Preview) -> Array:
    samples, valid = preview.samples, preview.valid
    if palette := preview.bands[0].palette:
        looked_up = _looked_up(samples[0], palette)
        return painted(looked_up[:3], valid[0] & (looked_up[3] > 0))
    if samples.dtype == np.uint8 and preview.bands[0].colour == "red":
        levels = stretched(samples, valid)  # together, which keeps the hues of a map or a photo
    else:
        levels = np.stack([stretched(*plane) for plane in zip(samples, valid, strict=True)])
    return painted(levels, np.asarray(valid.any(axis=0)))


def _looked_up(samples: Array, palette: dict[int, tuple[int, ...]]) -> Array:
    """(RGBA, row, column). A value that the palette lacks is transparent."""
    table = np.zeros((max(palette) + 2, 4), np.uint8)
    for value, colour in palette.items():
        table[value] = (*colour, 255)[:4]
    known = (samples.real >= 0) & (samples.real <= max(palette))
    entries = np.where(known, samples.real, np.float64(len(table) - 1)).astype(int)
    return np.take(table.T, entries, axis=1)


def halved(colours: Array) -> Array:
    """Each pixel is the mean of four."""
    height, width = colours.shape[:2]
    even = np.pad(colours, ((0, height % 2), (0, width % 2), (0, 0)), "edge").astype(np.uint16)
    pairs = even[::2] + even[1::2]
    result: Array = ((pairs[:, ::2] + pairs[:, 1::2] + 2) // 4).astype(np.uint8)
    return result


def data_uri(colours: Array, most_bytes: int) -> str:
    """The best picture that fits: a PNG, or else a JPEG, made smaller if need be."""
    attempts = [("png", {"compress_level": 3})]
    # Without chroma subsampling, thin coloured lines keep their colour.
    attempts += [("jpeg", {"quality": quality, "subsampling": 0}) for quality in _QUALITIES]
    attempts += [("jpeg", {"quality": quality}) for quality in (50, 35)]
    for kind, settings in attempts:
        file = io.BytesIO()
        imsave(
            file, np.ascontiguousarray(colours), format=kind, origin="upper", pil_kwargs=settings
        )
        if file.tell() <= most_bytes:
            return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
    return data_uri(halved(colours), most_bytes)
